// Written by `brackish migration:create` from the files in this folder. Edits here are lost.
import Migration20261220012604_init from './20261220012604_init.ts';

export const migrations = [
  { name: '20261220012604_init', class: Migration20261220012604_init },
];
