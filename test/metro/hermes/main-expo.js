import { open } from 'brackish/expo';
import { start } from './start.js';

start(open);
