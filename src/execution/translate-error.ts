import {
  CheckConstraintViolationException,
  DeadlockException,
  ForeignKeyConstraintViolationException,
  LockWaitTimeoutException,
  NotNullConstraintViolationException,
  ReadOnlyException,
  UniqueConstraintViolationException,
  type DriverException,
} from '@mikro-orm/core';
import { BrackishError, isBrackishError, withCode, type CodedError, type ErrorCode } from '../errors.ts';
import type { Schema, Table } from '../model/schema.ts';
import type { Failure } from '../providers/failure.ts';
import type { Provider } from '../providers/provider.ts';

const CLASSES: Partial<Record<ErrorCode, new (previous: Error) => DriverException>> = {
  UNIQUE_VIOLATION: UniqueConstraintViolationException,
  FOREIGN_KEY_VIOLATION: ForeignKeyConstraintViolationException,
  NOT_NULL_VIOLATION: NotNullConstraintViolationException,
  CHECK_VIOLATION: CheckConstraintViolationException,
  LOCK_TIMEOUT: LockWaitTimeoutException,
  DEADLOCK: DeadlockException,
  SERIALIZATION_FAILURE: DeadlockException,
  READ_ONLY: ReadOnlyException,
};

const ADVICE: Partial<Record<ErrorCode, string>> = {
  FOREIGN_KEY_VIOLATION: 'A row refers to one that does not exist, or is still referred to by another.',
  LOCK_TIMEOUT:
    'A statement waited too long for a lock that another transaction holds. Keep transactions short, or raise lockTimeoutMs.',
  DEADLOCK: 'Two transactions waited for each other. Run this one again.',
  SERIALIZATION_FAILURE: 'Another transaction changed what this one read. Run this one again.',
  READ_ONLY: 'The transaction or the database is read-only, and a statement tried to write.',
  SCHEMA_MISMATCH:
    'The database lacks a table or a column. Run "brackish migration:create", and open it with migrations on.',
  DISK_FULL: 'The disk is full. Free some space and try again.',
  CONNECTION_LOST: 'The connection to the server was lost. The next query makes a new one.',
};

/** What it takes to word an error in the model's terms. */
export interface ErrorContext {
  readonly provider: Provider;
  readonly schema: Schema;
}

/** The constraint that failed, in the model's terms. */
interface Culprit {
  table: Table;
  columns: readonly string[];
  isGuard?: boolean;
}

/** Gives a driver's error the class, code and details that it has on every provider. */
export function translateError({ provider, schema }: ErrorContext, cause: unknown): CodedError {
  if (isBrackishError(cause)) return cause;
  const failure = provider.classify(cause);
  const culprit = findCulprit(schema.tables, failure);
  const code = culprit?.isGuard ? 'INVALID_VALUE' : failure.code;
  const entity = culprit?.table.entity;
  const properties =
    culprit &&
    Array.from(
      new Set(
        culprit.columns.map((name) => culprit.table.columns.find((column) => column.name === name)?.property ?? name),
      ),
    );
  const subject = properties?.length
    ? properties.map((property) => `${entity}.${property}`).join(' with ')
    : `A row of ${entity}`;
  const rule = {
    UNIQUE_VIOLATION: 'must be unique, and another row has that value',
    NOT_NULL_VIOLATION: 'needs a value',
    CHECK_VIOLATION: `fails the check ${failure.constraint}`,
    INVALID_VALUE: 'was given a value that its type cannot hold exactly',
  }[code as string];
  const explanation = culprit && rule ? `${subject} ${rule}.` : ADVICE[code];
  const message = explanation ? `${explanation} (${failure.reason})` : failure.reason;
  const details = { cause, entity, properties: properties?.length ? properties : undefined };
  const Class = CLASSES[code];
  return Class ? withCode(new Class(new Error(message)), code, details) : new BrackishError(code, message, details);
}

/** SQLite does not say which foreign key failed, so neither provider does. */
function findCulprit(
  tables: readonly Table[],
  { code, table: name, columns, constraint, columnList }: Failure,
): Culprit | undefined {
  for (const table of name === undefined ? tables : tables.filter((candidate) => candidate.name === name)) {
    const isListed = (keys: readonly string[]): boolean =>
      columnList === keys.map((key) => `${table.name}.${key}`).join(', ');
    if (code === 'CHECK_VIOLATION') {
      const check = table.checks.find((candidate) => candidate.name === constraint);
      if (check) return { table, columns: check.column === undefined ? [] : [check.column], isGuard: check.guard };
    } else if (code === 'NOT_NULL_VIOLATION') {
      const column = table.columns.find((candidate) => columns?.[0] === candidate.name || isListed([candidate.name]));
      if (column) return { table, columns: [column.name] };
    } else if (code === 'UNIQUE_VIOLATION') {
      const indexes = table.indexes
        .filter(({ unique, deferrable }) => unique || deferrable)
        .map((index) => ({ name: index.name, columns: index.keys.map((key) => key.column) }));
      const key = [table.primaryKey, ...indexes].find(
        (candidate) => candidate.name === constraint || isListed(candidate.columns),
      );
      if (key) return { table, columns: key.columns };
    }
  }
  return undefined;
}
