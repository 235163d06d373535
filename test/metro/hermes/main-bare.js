import { open } from 'brackish/op-sqlite';
import { start } from './start.js';

start(open);
