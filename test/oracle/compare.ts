// Runs one random model on plain MikroORM over Postgres, and on Brackish over both providers.
import { isDeepStrictEqual } from 'node:util';
import { MikroORM } from '@mikro-orm/postgresql';
import { open } from 'brackish/node';
import { queryServer } from '../support/providers-server.ts';
import { sqlite } from '../support/providers.ts';
import { migratedModel } from '../support/spec.ts';
import { entitiesOf } from './entities.ts';
import { randomModel, type Model, type Pick } from './shapes.ts';
import { stepsOf, type Session, type Step } from './steps.ts';

/** Two databases, which each case leaves empty. */
export interface Servers {
  oracle: string;
  own: string;
}

export interface Outcome {
  model: Model;
  steps: string[];
  /** The steps on which Brackish gave the answer of MikroORM or of the graph. */
  agreed: number;
  /** Where MikroORM failed or gave a wrong answer, if it did. */
  oracleFault?: string;
  /** A model that Brackish refuses, with a code. */
  refusal?: string;
  /** Brackish failed or gave a wrong answer, after MikroORM had failed or given one. */
  sharedFault?: string;
  fault?: string;
}

interface Side extends AsyncDisposable {
  name: string;
  session(): Session;
}

type Answer = { value?: unknown; error?: Error };

const EMPTY = 'drop schema if exists public, harbour, yard cascade; create schema public';

const attempt = (work: () => Promise<unknown>): Promise<Answer> =>
  work().then(
    (value) => ({ value }),
    (error) => ({ error }),
  );
const show = ({ value, error }: Answer): string => (error ? String(error.stack) : JSON.stringify(value));

async function openOracle(model: Model, clientUrl: string): Promise<Side> {
  const { entities, entityOf } = entitiesOf(model);
  const orm = new MikroORM({ entities, clientUrl, schema: model.schema, ensureDatabase: false });
  try {
    await orm.schema.execute(`${EMPTY}; ${await orm.schema.getCreateSchemaSQL()}`);
  } catch (error) {
    await orm.close();
    throw error;
  }
  return {
    name: 'MikroORM',
    session: () => ({ em: orm.em.fork(), entityOf }),
    [Symbol.asyncDispose]: () => orm.close(),
  };
}

export async function compare(pick: Pick, servers: Servers): Promise<Outcome> {
  const model = randomModel(pick);
  const outcome: Outcome = { model, steps: [], agreed: 0 };
  await using opened = new AsyncDisposableStack();
  const started = await attempt(async () => opened.use(await openOracle(model, servers.oracle)));
  let oracle = started.value as Side | undefined;
  if (!oracle) outcome.oracleFault = `start: ${show(started)}`;

  const sides: Side[] = [];
  const own = await attempt(async () => {
    const { entities, entityOf } = entitiesOf(model);
    const defined = migratedModel({ entities, postgres: { schema: model.schema }, sqlite: { tablePrefix: 'own_' } });
    await queryServer(servers.own, EMPTY);
    for (const connection of [servers.own, await sqlite.freshDatabase()]) {
      const db = opened.use(await open(defined, connection));
      sides.push({ name: db.provider, session: () => ({ em: db.em(), entityOf }) } as Side);
    }
  });
  if (own.error) {
    if (['MODEL_INVALID', 'NOT_PORTABLE'].includes(own.error['code'])) outcome.refusal = own.error.message;
    else if (oracle) return { ...outcome, fault: `start: ${show(own)}` };
  }

  for (const step of stepsOf(pick, model)) {
    if (!oracle && own.error) return outcome;
    outcome.steps.push(step.name);
    const given =
      oracle && !step.name.startsWith('stream') ? await attempt(() => step.run(oracle!.session())) : undefined;
    const isSound = given && !given.error && (!('truth' in step) || isDeepStrictEqual(given.value, step.truth));
    if (given && !isSound) {
      outcome.oracleFault ??= `${step.name}: ${show(given)}`;
      // What it has stored is in doubt. From here on only the graph can say what is right.
      if (step.writes || !given.error) oracle = undefined;
    }
    if (own.error) continue;
    const verdict = await judge(
      step,
      sides,
      isSound ? given : 'truth' in step ? { value: step.truth } : undefined,
      isSound,
    );
    if (verdict.startsWith('wrong') && outcome.oracleFault)
      return { ...outcome, sharedFault: `${step.name}: ${verdict}` };
    if (verdict === 'agreed') outcome.agreed++;
    else if (verdict.startsWith('refused')) {
      outcome.sharedFault ??= `${step.name}: ${verdict}`;
      if (step.writes) return outcome;
    } else if (verdict !== 'unknown') return { ...outcome, fault: `${step.name}: ${verdict}` };
  }
  return own.error && !outcome.oracleFault ? { ...outcome, fault: `refused: ${outcome.refusal}` } : outcome;
}

/** Where MikroORM fails, Brackish may fail too. It may never give a wrong answer, or two different ones. */
async function judge(step: Step, sides: Side[], right: Answer | undefined, mustWork = false): Promise<string> {
  const answers: Answer[] = [];
  for (const side of sides) answers.push(await attempt(() => step.run(side.session())));
  const report = () =>
    [`expected ${right && show(right)}`, ...sides.map(({ name }, at) => `${name} ${show(answers[at]!)}`)].join('\n');
  if (answers.some(({ error }) => error)) {
    if (mustWork || !answers.every(({ error }) => error)) return `failed\n${report()}`;
    return `refused\n${report()}`;
  }
  if (!answers.every(({ value }) => isDeepStrictEqual(value, (right ?? answers[0]!).value)))
    return `${mustWork ? 'differs' : 'wrong'}\n${report()}`;
  return right ? 'agreed' : 'unknown';
}
