import type { Column, Table } from '../../model/schema.ts';
import type { Provider } from '../../providers/provider.ts';
import type { ColumnType } from '../../values/column-type.ts';
import type { Carry, Condition, Fill, Link, Place, Rows, Value } from './carry.ts';
import { relabelled } from './conversion.ts';
import { section, type Pair, type Section, type Statement } from './ddl.ts';
import { groupBy } from './group-by.ts';
import { nameList } from './sql.ts';

/** What carrying values needs of a provider. */
export interface CarryDialect {
  provider: Provider;
  /** A value in another type, which it is known to fit. */
  convert(types: Pair<ColumnType>, sql: string): string;
  /** Fails the migration with the words of the first rule whose source, the SQL after `from`, gives a row. */
  requireNone(table: Table, faults: ReadonlyMap<string, string>): Statement[];
  /** Keeps a table's generated ids above those of its rows. */
  continueIds(table: Table): string[];
}

/** The row in hand: its table, and the name that the statement has for that. */
interface At {
  table: Table;
  alias: string;
  depth: number;
}

export class CarrySql {
  readonly #dialect: CarryDialect;
  readonly #provider: Provider;
  readonly #carry: Carry;

  constructor(dialect: CarryDialect, carry: Carry | undefined) {
    this.#dialect = dialect;
    this.#provider = dialect.provider;
    this.#carry = carry ?? { deletions: [], guards: [], fills: [], arrivals: [] };
  }

  /** The steps that come first, while the tables are as they were. */
  prepare(): Section[] {
    const { deletions, guards, fills, arrivals } = this.#carry;
    return [
      ...deletions.flatMap(({ entity, table, rows }) =>
        section(`Delete every row of ${entity}.`, [
          `delete from ${this.#rowsOf(table, { kind: 'rows', rows: [rows] })}`,
        ]),
      ),
      ...Array.from(groupBy(guards, ({ table }) => table)).flatMap(([table, own]) => {
        const faults = new Map(own.map(({ rule, condition }) => [rule, this.#rowsOf(table, condition)]));
        return section(
          `Fail if a row of ${table.entity} does not fit the new model.`,
          this.#dialect.requireNone(table, faults),
        );
      }),
      ...fills.flatMap((fill) => section(fill.comment, this.#fill(fill))),
      ...arrivals.flatMap(({ entity, from, into, values }, at) => {
        const list = values.map(
          ({ column, value }) =>
            `${this.#value(value, column.type, this.#at(from.table))} as ${this.#quote(column.name)}`,
        );
        const rows = this.#rowsOf(from.table, { kind: 'rows', rows: [from] });
        return section(`Set the rows of ${entity} aside for the table of ${into.entity}.`, [
          `create temp table ${this.#stage(at)} as select ${list.join(', ')} from ${rows}`,
        ]);
      }),
    ];
  }

  /** The steps that come once the tables have their new columns, and before their foreign keys hold. */
  arrive(): Section[] {
    return this.#carry.arrivals.flatMap(({ entity, into, values }, at) => {
      const names = nameList(
        this.#provider,
        values.map(({ column }) => column.name),
      );
      return section(`Put the rows of ${entity} into the table of ${into.entity}.`, [
        `insert into ${this.#provider.tableSql(into)} (${names}) select ${names} from ${this.#stage(at)}`,
        `drop table ${this.#stage(at)}`,
        ...this.#dialect.continueIds(into),
      ]);
    });
  }

  /** Whether a table gets rows. */
  fills(table: Table): boolean {
    return this.#carry.arrivals.some(({ into }) => into === table);
  }

  #fill(fill: Fill): string[] {
    const { table, column } = fill;
    const [at, name, target] = [this.#at(table), this.#quote(column.name), this.#provider.tableSql(table)];
    const add = `alter table ${target} add column ${name} ${this.#provider.columnSql(column.type)}`;
    if (!('after' in fill)) {
      const value = 'value' in fill ? this.#value(fill.value, column.type, at) : this.#provider.columns.randomUuid;
      return [add, `update ${target} set ${name} = ${value}`];
    }
    const highest = fill.after
      .map(
        (other) =>
          `(select max(${this.#value(other.value, column.type, this.#at(other.table))}) from ${this.#provider.tableSql(other.table)})`,
      )
      .reverse();
    const key = nameList(this.#provider, table.primaryKey.columns);
    const numbered = { table, alias: 'numbered', depth: 1 };
    return [
      add,
      `update ${target} set ${name} = numbered.brackish_number${highest.length > 0 ? ` + coalesce(${highest.join(', ')}, 0)` : ''} ` +
        `from (select ${key}, row_number() over (order by ${key}) as brackish_number from ${target}) as numbered ` +
        `where ${this.#sameRow(numbered, at)}`,
    ];
  }

  #value(value: Value, type: ColumnType, at: At): string {
    const provider = this.#provider;
    switch (value.kind) {
      case 'null':
        return provider.queries.typed('null', type);
      case 'text':
        return provider.queries.typed(provider.literal(value.text), type);
      case 'sql':
        return provider.queries.typed(`(${value.sql})`, type);
      case 'column': {
        const sql = relabelled(this.#column(value, at), value.labels ?? [], (label) => provider.literal(label));
        return this.#dialect.convert({ before: value.column.type, after: type }, sql);
      }
      case 'lookup': {
        const [inner, source] = this.#follow(value.link, at);
        return `(select ${this.#value(value.value, type, inner)} from ${source})`;
      }
      case 'first':
        return `coalesce(${value.values.map((one) => this.#value(one, type, at)).join(', ')})`;
      case 'choice': {
        const cases = value.cases.map(
          ({ when, then }) => `when ${this.#condition(when, at)} then ${this.#value(then, type, at)}`,
        );
        const otherwise = value.otherwise.kind === 'null' ? '' : ` else ${this.#value(value.otherwise, type, at)}`;
        return `case ${cases.join(' ')}${otherwise} end`;
      }
    }
  }

  #condition(condition: Condition, at: At): string {
    switch (condition.kind) {
      case 'rows': {
        const tests = condition.rows.map((rows) => this.#isOf(rows, at));
        return tests.length === 1 ? tests.join() : `(${tests.map((test) => `(${test})`).join(' or ')})`;
      }
      case 'equals':
        return `${this.#column(condition.place, at)} = ${this.#provider.literal(condition.text)}`;
      case 'null':
      case 'set':
        return `${this.#value(condition.value, condition.as.type, at)} is ${condition.kind === 'set' ? 'not null' : 'null'}`;
      case 'differs':
        return condition.values.map((value) => this.#value(value, condition.as.type, at)).join(' <> ');
      case 'linked': {
        const [inner, source] = this.#follow(condition.link, at);
        return `exists (select 1 from ${source} and ${this.#condition(condition.condition, inner)})`;
      }
      case 'all':
        return condition.conditions.map((one) => this.#condition(one, at)).join(' and ');
    }
  }

  #isOf({ discriminator, table, without }: Rows, at: At): string {
    const has = (other: Table): string => `exists (select 1 from ${this.#beside(other, at)[1]})`;
    const tests = [
      ...(discriminator
        ? [`${at.alias}.${this.#quote(discriminator.column)} = ${this.#provider.literal(discriminator.value)}`]
        : []),
      ...(table === at.table ? [] : [has(table)]),
      ...without.map((other) => `not ${has(other)}`),
    ];
    return tests.join(' and ') || 'true';
  }

  /** A column of the row in hand, which may be in another table of its entity. Each of those has the key. */
  #column({ table, column }: Place, at: At): string {
    const name = this.#quote(column.name);
    if (table === at.table || table.primaryKey.columns.includes(column.name)) return `${at.alias}.${name}`;
    const [inner, source] = this.#beside(table, at);
    return `(select ${inner.alias}.${name} from ${source})`;
  }

  /** The same row in another table, and the SQL after `from` that finds it. */
  #beside(table: Table, at: At): [At, string] {
    const inner = this.#inside(table, at);
    return [inner, `${this.#provider.tableSql(table)} as ${inner.alias} where ${this.#sameRow(inner, at)}`];
  }

  #follow({ from, table, to }: Link, at: At): [At, string] {
    const inner = this.#inside(table, at);
    const equal = to.map((key, place) => {
      const own = from[place] as Place;
      // A polymorphic relation has one column for keys of several types, and that column's type holds them all.
      const converted = this.#dialect.convert(
        { before: key.column.type, after: own.column.type },
        this.#column(key, inner),
      );
      return `${converted} = ${this.#column(own, at)}`;
    });
    return [inner, `${this.#provider.tableSql(table)} as ${inner.alias} where ${equal.join(' and ')}`];
  }

  #sameRow(a: At, b: At): string {
    return a.table.primaryKey.columns
      .map((name) => `${a.alias}.${this.#quote(name)} = ${b.alias}.${this.#quote(name)}`)
      .join(' and ');
  }

  #rowsOf(table: Table, condition: Condition): string {
    const test = this.#condition(condition, this.#at(table));
    return `${this.#provider.tableSql(table)}${test === 'true' ? '' : ` where ${test}`}`;
  }

  #at(table: Table): At {
    return { table, alias: this.#quote(table.name), depth: 0 };
  }

  #inside(table: Table, { depth }: At): At {
    return { table, alias: `linked_${depth + 1}`, depth: depth + 1 };
  }

  #stage(at: number): string {
    return `brackish_rows_${at + 1}`;
  }

  #quote(name: Column['name']): string {
    return this.#provider.quote(name);
  }
}
