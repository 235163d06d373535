// The native module under op-sqlite's own JavaScript.
import { connect } from './device.js';

export const Platform = { OS: 'android' };

export const NativeModules = {
  OPSQLite: {
    install() {
      globalThis.__OPSQLiteProxy = { open, isLibsql: () => false, isTurso: () => false };
      return true;
    },
  },
};

function open({ name }) {
  const connection = connect(name);
  return {
    close: connection.close,
    async executeRaw(sql, values) {
      const { columns, rows, changes } = connection.run(sql, values);
      return { columnNames: columns, rawRows: rows, rowsAffected: changes };
    },
  };
}
