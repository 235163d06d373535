import { BrackishError } from '../../errors.ts';

/** One `--rename`. A property is a path, such as `address.city`, inside an embeddable. So is an enum's label: `state.open`. */
export interface Rename {
  text: string;
  /** The owner of the property, by its old or new name. Without it, `from` and `to` are entities. */
  entity?: string;
  from: string;
  to: string;
}

export function parseRenames(texts: readonly string[]): Rename[] {
  const renames = [...new Set(texts)].map(parseRename);
  for (const rename of renames) {
    const rival = renames.find(
      (other) =>
        other !== rename &&
        other.entity === rename.entity &&
        (other.from === rename.from || aimOf(other) === aimOf(rename)),
    );
    if (rival) {
      throw new BrackishError(
        'INVALID_ARGUMENT',
        `--rename ${rename.text} and --rename ${rival.text} clash. Keep one.`,
      );
    }
  }
  return renames;
}

/** A label's new name may come without its property's, and two enums may each get a label of that name. */
function aimOf({ from, to }: Rename): string {
  return to.includes('.') ? to : from.slice(0, from.lastIndexOf('.') + 1) + to;
}

function parseRename(text: string): Rename {
  const [, head, path, to] = /^([^.=\s]+)(?:\.([^=]+))?=([^=]+)$/.exec(text) ?? [];
  if (head === undefined || to === undefined || (path === undefined && to.includes('.'))) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      `Cannot read --rename ${text}. Write Entity.old=new for a property, Entity.property.old=new for a label of an enum, ` +
        `or OldEntity=NewEntity for an entity.`,
    );
  }
  if (path === undefined) return { text, from: head, to };
  return { text, entity: head, from: path, to: to.startsWith(`${head}.`) ? to.slice(head.length + 1) : to };
}

/** A name after the user's renames, and the renames that made it so. */
export interface Renamed {
  name: string;
  by: Rename[];
}

/** `entity` may be a pivot table's `Owner.property`, which follows a rename of either part. */
export function renamedEntity(renames: readonly Rename[], entity: string): Renamed {
  const [owner = entity, ...path] = entity.split('.');
  const rename = renames.find((candidate) => candidate.entity === undefined && candidate.from === owner);
  const head = { name: rename?.to ?? owner, by: rename ? [rename] : [] };
  if (path.length === 0) return head;
  const tail = renamedProperty(renames, owner, path.join('.'));
  return { name: `${head.name}.${tail.name}`, by: [...head.by, ...tail.by] };
}

/** `entity` is the old name. Renaming an embeddable renames all that is inside it. */
export function renamedProperty(renames: readonly Rename[], entity: string, property: string): Renamed {
  const newName = renamedEntity(renames, entity).name;
  // Where entities swap names, a name means the entity that has it now.
  const isTaken = renames.some((rename) => rename.entity === undefined && rename.to === entity);
  const [rename] = renames
    .filter((candidate) => candidate.entity === newName || (candidate.entity === entity && !isTaken))
    .filter(({ from }) => property === from || property.startsWith(`${from}.`))
    .sort((a, b) => b.from.length - a.from.length);
  return rename ? { name: rename.to + property.slice(rename.from.length), by: [rename] } : { name: property, by: [] };
}
