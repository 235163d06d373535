export { Fish, Habitat } from './entities.ts';
export { model } from './model.ts';
export { randomFish } from './random-fish.ts';
