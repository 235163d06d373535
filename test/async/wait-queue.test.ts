import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { WaitQueue } from '../../src/async/wait-queue.ts';
import { rejection } from '../platforms/node-support.ts';

const message = (): string => 'waited';
beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test('a queue that moves serves everyone in order, however long it is', async () => {
  const queue = new WaitQueue(1, 100);
  const served: number[] = [];
  const all = [0, 1, 2, 3, 4].map(async (number) => {
    setTimeout(await queue.take(message), 90);
    served.push(number);
  });
  await vi.advanceTimersByTimeAsync(450);
  await Promise.all(all);
  expect(served).toEqual([0, 1, 2, 3, 4]);
  expect(vi.getTimerCount()).toBe(0);
});

test('a waiter fails once nothing has moved for the timeout, and takes no slot with it', async () => {
  const queue = new WaitQueue(1, 100);
  setTimeout(await queue.take(message), 60);
  const second = queue.take(message);
  const failed = vi.fn();
  queue.take(message).catch(failed);
  await vi.advanceTimersByTimeAsync(159);
  expect(failed).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  expect(failed).toHaveBeenCalledWith(expect.objectContaining({ code: 'LOCK_TIMEOUT', message: 'waited' }));
  (await second)();
  await queue.take(message);
});

test('freeing twice frees one slot', async () => {
  const queue = new WaitQueue(1, 100);
  const free = await queue.take(message);
  free();
  free();
  await queue.take(message);
  const failed = rejection(queue.take(message));
  await vi.advanceTimersByTimeAsync(100);
  expect((await failed).code).toBe('LOCK_TIMEOUT');
});

test('with no timeout a waiter stays until the queue closes', async () => {
  const queue = new WaitQueue(0, Infinity);
  const failed = rejection(queue.take(message));
  await vi.runAllTimersAsync();
  queue.close(() => new Error('closed'));
  expect((await failed).message).toBe('closed');
  await expect(queue.take(message)).rejects.toThrow('closed');
});
