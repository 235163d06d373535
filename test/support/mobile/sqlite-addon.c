// SQLite's C API for JavaScript, nearly call for call. build.ts links it to each SQLite that a phone driver ships.
#include <node_api.h>
#include <stdlib.h>
#include <string.h>
#include "sqlite3.h"

// expo-sqlite renames SQLite's symbols.
#ifdef EXPO
#define S(name) exsqlite3_##name
#else
#define S(name) sqlite3_##name
#endif

#define FUNCTION(name) static napi_value name(napi_env env, napi_callback_info info)
#define ARGUMENTS(n) \
  napi_value args[n]; \
  size_t given = n; \
  napi_get_cb_info(env, info, &given, args, NULL, NULL)

static void *to_pointer(napi_env env, napi_value value) {
  void *pointer = NULL;
  napi_get_value_external(env, value, &pointer);
  return pointer;
}

static int to_int(napi_env env, napi_value value) {
  int32_t number = 0;
  napi_get_value_int32(env, value, &number);
  return number;
}

/** The caller frees it. */
static char *to_text(napi_env env, napi_value value, size_t *length) {
  napi_get_value_string_utf8(env, value, NULL, 0, length);
  char *text = calloc(*length + 1, 1);
  napi_get_value_string_utf8(env, value, text, *length + 1, length);
  return text;
}

static napi_value from_pointer(napi_env env, void *pointer) {
  napi_value value;
  if (pointer) napi_create_external(env, pointer, NULL, NULL, &value);
  else napi_get_null(env, &value);
  return value;
}

static napi_value from_int(napi_env env, int number) {
  napi_value value;
  napi_create_int32(env, number, &value);
  return value;
}

static napi_value from_text(napi_env env, const char *text, size_t length) {
  napi_value value;
  napi_create_string_utf8(env, text, length, &value);
  return value;
}

/** Throws the connection's error, with its `extendedCode`. */
static napi_value fail(napi_env env, sqlite3 *db) {
  napi_value error;
  napi_create_error(env, NULL, from_text(env, S(errmsg)(db), NAPI_AUTO_LENGTH), &error);
  napi_set_named_property(env, error, "extendedCode", from_int(env, S(extended_errcode)(db)));
  napi_throw(env, error);
  return NULL;
}

static S(vfs) *system_vfs, no_temp_vfs;

/** SQLite asks for a temporary file by giving no name. */
static int open_named_file(S(vfs) *vfs, const char *name, S(file) *file, int flags, int *out_flags) {
  if (name) return system_vfs->xOpen(system_vfs, name, file, flags, out_flags);
  file->pMethods = NULL;
  return SQLITE_IOERR_GETTEMPPATH;
}

/** open(path, flags, hasTempFolder) */
FUNCTION(js_open) {
  ARGUMENTS(3);
  size_t length;
  sqlite3 *db;
  char *path = to_text(env, args[0], &length);
  int status = S(open_v2)(path, &db, to_int(env, args[1]), to_int(env, args[2]) ? NULL : no_temp_vfs.zName);
  free(path);
  if (status == SQLITE_OK) return from_pointer(env, db);
  fail(env, db);
  S(close_v2)(db);
  return NULL;
}

/** key(db, text), which does nothing in a build without a cipher. */
FUNCTION(js_key) {
#ifdef SQLITE_HAS_CODEC
  ARGUMENTS(2);
  size_t length;
  sqlite3 *db = to_pointer(env, args[0]);
  char *key = to_text(env, args[1], &length);
  int status = S(key_v2)(db, "main", key, length);
  free(key);
  if (status != SQLITE_OK) return fail(env, db);
#endif
  return NULL;
}

/** actAsWebBuild(db): expo-sqlite's WebAssembly has SQLITE_DQS=0, and no full-text search. */
FUNCTION(js_act_as_web_build) {
  ARGUMENTS(1);
  sqlite3 *db = to_pointer(env, args[0]);
  const char *kept[] = {"json_each", "json_tree", "jsonb_each", "jsonb_tree", "bytecode", "tables_used", NULL};
  S(db_config)(db, SQLITE_DBCONFIG_DQS_DML, 0, NULL);
  S(db_config)(db, SQLITE_DBCONFIG_DQS_DDL, 0, NULL);
  S(drop_modules)(db, kept);
  return NULL;
}

/** prepare(db, sql) gives [the first statement or null, the text after it]. */
FUNCTION(js_prepare) {
  ARGUMENTS(2);
  size_t length;
  S(stmt) *statement;
  const char *tail;
  napi_value pair = NULL;
  sqlite3 *db = to_pointer(env, args[0]);
  char *sql = to_text(env, args[1], &length);
  if (S(prepare_v2)(db, sql, -1, &statement, &tail) == SQLITE_OK) {
    napi_create_array(env, &pair);
    napi_set_element(env, pair, 0, from_pointer(env, statement));
    napi_set_element(env, pair, 1, from_text(env, tail, NAPI_AUTO_LENGTH));
  } else fail(env, db);
  free(sql);
  return pair;
}

/** bind(statement, position, value). A bigint is an integer and a number a double. Like the drivers, it ignores a failure. */
FUNCTION(js_bind) {
  ARGUMENTS(3);
  S(stmt) *statement = to_pointer(env, args[0]);
  int position = to_int(env, args[1]);
  napi_valuetype type;
  size_t length;
  void *bytes;
  napi_typeof(env, args[2], &type);
  if (type == napi_number) {
    double number;
    napi_get_value_double(env, args[2], &number);
    S(bind_double)(statement, position, number);
  } else if (type == napi_bigint) {
    int64_t integer;
    bool lossless;
    napi_get_value_bigint_int64(env, args[2], &integer, &lossless);
    S(bind_int64)(statement, position, integer);
  } else if (type == napi_string) {
    char *text = to_text(env, args[2], &length);
    S(bind_text)(statement, position, text, length, free);
  } else if (type == napi_object && napi_get_typedarray_info(env, args[2], NULL, &length, &bytes, NULL, NULL) == napi_ok) {
    S(bind_blob)(statement, position, length ? bytes : "", length, SQLITE_TRANSIENT);
  } else S(bind_null)(statement, position);
  return NULL;
}

static napi_value column_value(napi_env env, S(stmt) *statement, int index) {
  napi_value value;
  void *copy;
  switch (S(column_type)(statement, index)) {
    case SQLITE_INTEGER:
      napi_create_bigint_int64(env, S(column_int64)(statement, index), &value);
      return value;
    case SQLITE_FLOAT:
      napi_create_double(env, S(column_double)(statement, index), &value);
      return value;
    case SQLITE_TEXT: {
      const char *text = (const char *)S(column_text)(statement, index);
      return from_text(env, text, S(column_bytes)(statement, index));
    }
    case SQLITE_BLOB: {
      const void *bytes = S(column_blob)(statement, index);
      int length = S(column_bytes)(statement, index);
      napi_create_arraybuffer(env, length, &copy, &value);
      if (length) memcpy(copy, bytes, length);
      return value;
    }
    default:
      napi_get_null(env, &value);
      return value;
  }
}

/** step(statement) gives a row, or undefined after the last. A blob is an ArrayBuffer. */
FUNCTION(js_step) {
  ARGUMENTS(1);
  S(stmt) *statement = to_pointer(env, args[0]);
  int status = S(step)(statement);
  if (status == SQLITE_DONE) return NULL;
  if (status != SQLITE_ROW) return fail(env, S(db_handle)(statement));
  napi_value row;
  napi_create_array(env, &row);
  for (int i = 0; i < S(column_count)(statement); i++) napi_set_element(env, row, i, column_value(env, statement, i));
  return row;
}

FUNCTION(js_columns) {
  ARGUMENTS(1);
  S(stmt) *statement = to_pointer(env, args[0]);
  napi_value names;
  napi_create_array(env, &names);
  for (int i = 0; i < S(column_count)(statement); i++) {
    napi_set_element(env, names, i, from_text(env, S(column_name)(statement, i), NAPI_AUTO_LENGTH));
  }
  return names;
}

FUNCTION(js_reset) {
  ARGUMENTS(1);
  return from_int(env, S(reset)(to_pointer(env, args[0])));
}

FUNCTION(js_finalize) {
  ARGUMENTS(1);
  return from_int(env, S(finalize)(to_pointer(env, args[0])));
}

FUNCTION(js_changes) {
  ARGUMENTS(1);
  return from_int(env, S(changes)(to_pointer(env, args[0])));
}

/** backup(to, toName, from, fromName), in one step. */
FUNCTION(js_backup) {
  ARGUMENTS(4);
  size_t length;
  sqlite3 *to = to_pointer(env, args[0]);
  char *to_name = to_text(env, args[1], &length), *from_name = to_text(env, args[3], &length);
  S(backup) *backup = S(backup_init)(to, to_name, to_pointer(env, args[2]), from_name);
  free(to_name);
  free(from_name);
  if (!backup) return fail(env, to);
  S(backup_step)(backup, -1);
  return S(backup_finish)(backup) == SQLITE_OK ? NULL : fail(env, to);
}

/** close(db, keepsWal). With `keepsWal` there is no last checkpoint, as when the process is killed. */
FUNCTION(js_close) {
  ARGUMENTS(2);
  sqlite3 *db = to_pointer(env, args[0]);
  S(db_config)(db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, to_int(env, args[1]), NULL);
  return from_int(env, S(close_v2)(db));
}

/** The most bytes that this SQLite has held since the last call. */
FUNCTION(js_peak_memory) {
  napi_value value;
  napi_create_int64(env, S(memory_highwater)(1), &value);
  return value;
}

NAPI_MODULE_INIT() {
  if (!system_vfs) {
    no_temp_vfs = *(system_vfs = S(vfs_find)(NULL));
    no_temp_vfs.zName = "no-temp-folder";
    no_temp_vfs.xOpen = open_named_file;
    S(vfs_register)(&no_temp_vfs, 0);
  }
  const napi_property_descriptor functions[] = {
      {"open", .method = js_open},         {"key", .method = js_key},
      {"prepare", .method = js_prepare},   {"bind", .method = js_bind},
      {"step", .method = js_step},         {"columns", .method = js_columns},
      {"reset", .method = js_reset},       {"finalize", .method = js_finalize},
      {"changes", .method = js_changes},   {"backup", .method = js_backup},
      {"close", .method = js_close},       {"actAsWebBuild", .method = js_act_as_web_build},
      {"peakMemory", .method = js_peak_memory},
  };
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
