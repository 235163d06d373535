import { defineEntity, defineModel, p } from 'brackish';

export const Account = defineEntity({
  name: 'Account',
  properties: { id: p.integer().primary(), balance: p.integer() },
});
export const Transfer = defineEntity({
  name: 'Transfer',
  properties: { id: p.uuid().primary(), source: p.integer(), target: p.integer(), amount: p.integer() },
});
export const entities = [Account, Transfer];
export const model = defineModel({ entities });
export const ACCOUNTS = 5;
