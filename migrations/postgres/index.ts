// Written by `brackish migration:create` from the files in this folder. Edits here are lost.
import Migration20261220012604_init from './20261220012604_init.ts';
import Migration20261220021308_depth_and_name_key from './20261220021308_depth_and_name_key.ts';

export const migrations = [
  { name: '20261220012604_init', class: Migration20261220012604_init },
  { name: '20261220021308_depth_and_name_key', class: Migration20261220021308_depth_and_name_key },
];
