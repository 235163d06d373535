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
  /** Brackish failed or gave a wrong answer too, on both providers alike. */
  sharedFault?: string;
  /** That was a wrong answer, with no error. */
  isSilent?: boolean;
  /** Brackish failed or was wrong where MikroORM was right, or its providers differed. */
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
    const given = oracle && !step.isOwn ? await attempt(() => step.run(oracle!.session())) : undefined;
    const isSound = given !== undefined && !given.error && isRight(step, given);
    if (given && !isSound) {
      outcome.oracleFault = `${step.name}: ${show(given)}`;
      // What it has stored is in doubt. From here on only the graph can say what is right.
      oracle = undefined;
    }
    if (own.error) continue;

    const answers: Answer[] = [];
    for (const side of sides) answers.push(await attempt(() => step.run(side.session())));
    const [first, second] = answers as [Answer, Answer];
    const right = isSound ? given : 'truth' in step ? { value: step.truth } : first;
    const isAlike = first.error ? second.error !== undefined : isDeepStrictEqual(first, second);
    if (isAlike && !first.error && isDeepStrictEqual(first, right)) {
      outcome.agreed++;
      continue;
    }
    const report = [
      `${step.name}: ${first.error ? 'failed' : 'wrong'}`,
      `expected ${show(right)}`,
      ...sides.map(({ name }, at) => `${name} ${show(answers[at]!)}`),
    ].join('\n');
    if (!isAlike || !outcome.oracleFault) return { ...outcome, fault: report };
    if (!first.error) return { ...outcome, sharedFault: report, isSilent: true };
    outcome.sharedFault ??= report;
    if (step.writes) return outcome;
  }
  return own.error && !outcome.oracleFault ? { ...outcome, fault: `refused: ${outcome.refusal}` } : outcome;
}

const isRight = (step: Step, { value }: Answer): boolean => !('truth' in step) || isDeepStrictEqual(value, step.truth);
