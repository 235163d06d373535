import type { Fish } from './entities.ts';

const KINDS = ['Spotted', 'Striped', 'Silver', 'Golden', 'Giant', 'Northern', 'Dusky', 'Longfin'];
const SPECIES = ['marlin', 'sturgeon', 'oarfish', 'sawfish', 'tuna', 'swordfish', 'sunfish', 'shark', 'ray', 'eel'];
const MAX_LENGTH = 12;

/** The values for a made-up fish that was sighted just now. */
export function randomFish(): Pick<Fish, 'name' | 'length' | 'weight' | 'sightedAt'> {
  const length = 1 + below(MAX_LENGTH);
  return {
    name: `${KINDS[below(KINDS.length)]} ${SPECIES[below(SPECIES.length)]}`,
    length,
    weight: (length ** 3 * (5 + Math.random() * 5)).toFixed(3),
    sightedAt: new Date(),
  };
}

function below(limit: number): number {
  return Math.floor(Math.random() * limit);
}
