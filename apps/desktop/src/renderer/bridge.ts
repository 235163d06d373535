import { connectBridge } from 'brackish/electron';
import type { OceanService } from '../../../shared/ocean-service.ts';
import type { OceanApi } from '../main/api.ts';

export const { calls, watches } = connectBridge<OceanApi>();

export const service: OceanService = {
  watchPage: (query, onPage, onError) => watches.page(query)(onPage, onError),
  addRandomFish: calls.addRandomFish,
  updateFish: calls.updateFish,
  deleteFish: calls.deleteFish,
};

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
