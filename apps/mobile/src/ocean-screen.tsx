import { useDatabase } from 'brackish/react';
import { useMemo, useState, useSyncExternalStore, type ReactNode } from 'react';
import { KeyboardAvoidingView, StyleSheet, Text, View } from 'react-native';
import { oceanService } from '../../shared/ocean-database.ts';
import type { FishRow } from '../../shared/ocean-service.ts';
import { OceanViewModel } from '../../shared/view-model.ts';
import { Button } from './button.tsx';
import { DeleteDialog, EditDialog } from './dialogs.tsx';
import { Field } from './field.tsx';
import { FishList } from './fish-list.tsx';
import { Notice } from './notice.tsx';
import { useColors } from './theme.ts';

export function OceanScreen(): ReactNode {
  const colors = useColors();
  const db = useDatabase();
  const ocean = useMemo(() => new OceanViewModel(oceanService(db)), [db]);
  const { status, fish, total, page, pages, search, error, draft } = useSyncExternalStore(
    ocean.subscribe,
    ocean.getState,
  );
  const [toDelete, setToDelete] = useState<FishRow>();
  const isSearching = search.trim() !== '';

  return (
    <KeyboardAvoidingView behavior="padding" style={styles.fill}>
      <View style={styles.screen}>
        <View style={styles.header}>
          <Text role="heading" style={[styles.title, { color: colors.text }]}>
            Ocean
          </Text>
          {status === 'ready' && (
            <Text aria-live="polite" style={[styles.caption, { color: colors.muted }]}>
              {total.toLocaleString('en')} fish
            </Text>
          )}
        </View>
        <Field
          label="Search by name"
          placeholder="Search by name"
          value={search}
          onChangeText={(text) => ocean.setSearch(text)}
          inputMode="search"
          autoCapitalize="none"
          clearButtonMode="while-editing"
        />

        {status === 'loading' && <Notice busy title="Loading fish…" />}
        {status === 'failed' && (
          <Notice title="The fish could not be read" detail={error} onRetry={() => ocean.retry()} />
        )}
        {status === 'empty' && isSearching && (
          <Notice title="No fish found" detail={`No name has “${search.trim()}” in it.`} />
        )}
        {status === 'empty' && !isSearching && <Notice title="No fish yet" detail="Add one, then tap it to edit it." />}
        {status === 'ready' && (
          // The key scrolls another page to its top.
          <FishList key={page} fish={fish} onEdit={(one) => ocean.startEditing(one)} onDelete={setToDelete} />
        )}

        {status === 'ready' && pages > 1 && (
          <View style={styles.bar}>
            <Button title="‹" label="Previous page" disabled={page <= 1} onPress={() => ocean.goToPage(page - 1)} />
            <Text aria-live="polite" style={[styles.caption, { color: colors.muted }]}>
              Page {page.toLocaleString('en')} of {pages.toLocaleString('en')}
            </Text>
            <Button title="›" label="Next page" disabled={page >= pages} onPress={() => ocean.goToPage(page + 1)} />
          </View>
        )}
        {status !== 'failed' && error !== undefined && (
          <View style={styles.bar}>
            <Text role="alert" aria-live="assertive" style={[styles.fill, styles.caption, { color: colors.danger }]}>
              {error}
            </Text>
            <Button kind="quiet" title="Dismiss" onPress={() => ocean.dismissError()} />
          </View>
        )}
        <Button kind="primary" title="Add random fish" onPress={() => void ocean.addRandomFish()} />
      </View>

      {draft && <EditDialog draft={draft} ocean={ocean} />}
      {toDelete && (
        <DeleteDialog
          fish={toDelete}
          onCancel={() => setToDelete(undefined)}
          onDelete={() => {
            setToDelete(undefined);
            void ocean.deleteFish(toDelete.id);
          }}
        />
      )}
    </KeyboardAvoidingView>
  );
}

const styles = StyleSheet.create({
  fill: { flex: 1 },
  screen: { flex: 1, padding: 16, gap: 12 },
  header: { flexDirection: 'row', alignItems: 'baseline', justifyContent: 'space-between', paddingHorizontal: 4 },
  title: { fontSize: 34, fontWeight: '700', letterSpacing: -0.5 },
  caption: { fontSize: 15, fontVariant: ['tabular-nums'] },
  bar: { flexDirection: 'row', alignItems: 'center', justifyContent: 'space-between', gap: 12 },
});
