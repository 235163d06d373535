// The contract between the view model and wherever the database lives. All that crosses it is plain data.

export interface FishRow {
  id: number;
  name: string;
  /** In metres. */
  length: number;
}

export type FishChanges = Pick<FishRow, 'name' | 'length'>;

export interface PageQuery {
  /** Part of a name. Case and accents do not count. */
  search: string;
  /** From 1. One past the end gives the last page. */
  page: number;
}

/** The newest fish come first. */
export interface FishPage {
  fish: FishRow[];
  /** How many match the search. */
  total: number;
  page: number;
  pages: number;
}

export const PAGE_SIZE = 10;

export interface OceanService {
  /** Gives the page now and after each change. Returns the function that stops it. */
  watchPage(query: PageQuery, onPage: (page: FishPage) => void, onError: (error: unknown) => void): () => void;
  addRandomFish(): Promise<FishRow>;
  updateFish(id: number, changes: FishChanges): Promise<void>;
  deleteFish(id: number): Promise<void>;
}
