import type { ReactNode } from 'react';
import { KeyboardAvoidingView, Modal, ScrollView, StyleSheet, Text, View } from 'react-native';
import type { FishRow } from '../../shared/ocean-service.ts';
import { formatLength, type Draft, type OceanViewModel } from '../../shared/view-model.ts';
import { Button } from './button.tsx';
import { Field } from './field.tsx';
import { useColors } from './theme.ts';

export function EditDialog({ draft, ocean }: { draft: Draft; ocean: OceanViewModel }): ReactNode {
  const colors = useColors();
  const save = (): void => void ocean.saveDraft();
  return (
    <Dialog
      title="Edit fish"
      action={<Button kind="primary" title="Save" onPress={save} />}
      onCancel={() => ocean.cancelEditing()}
    >
      <Field
        label="Name"
        value={draft.name}
        onChangeText={(name) => ocean.changeDraft({ name })}
        returnKeyType="done"
        onSubmitEditing={save}
      />
      <Field
        label="Length in metres"
        value={draft.length}
        onChangeText={(length) => ocean.changeDraft({ length })}
        inputMode="numeric"
        returnKeyType="done"
        onSubmitEditing={save}
      />
      {draft.problem !== undefined && (
        <Text role="alert" aria-live="assertive" style={[styles.text, { color: colors.danger }]}>
          {draft.problem}
        </Text>
      )}
    </Dialog>
  );
}

export function DeleteDialog(props: { fish: FishRow; onDelete: () => void; onCancel: () => void }): ReactNode {
  const { fish, onDelete, onCancel } = props;
  const colors = useColors();
  return (
    <Dialog
      title="Delete this fish?"
      action={<Button kind="danger" title="Delete" onPress={onDelete} />}
      onCancel={onCancel}
    >
      <Text style={[styles.text, { color: colors.muted }]}>
        {fish.name}, {formatLength(fish.length)}, will be gone for good.
      </Text>
    </Dialog>
  );
}

function Dialog(props: { title: string; action: ReactNode; onCancel: () => void; children: ReactNode }): ReactNode {
  const { title, action, onCancel, children } = props;
  const colors = useColors();
  return (
    <Modal
      transparent
      statusBarTranslucent
      navigationBarTranslucent
      animationType="fade"
      aria-label={title}
      supportedOrientations={['portrait', 'landscape']}
      onRequestClose={onCancel}
    >
      <KeyboardAvoidingView behavior="padding" style={[styles.scrim, { backgroundColor: colors.scrim }]}>
        <ScrollView contentContainerStyle={styles.centre} keyboardShouldPersistTaps="handled">
          <View onAccessibilityEscape={onCancel} style={[styles.card, { backgroundColor: colors.background }]}>
            <Text role="heading" style={[styles.title, { color: colors.text }]}>
              {title}
            </Text>
            {children}
            <View style={styles.actions}>
              <Button kind="quiet" title="Cancel" onPress={onCancel} />
              {action}
            </View>
          </View>
        </ScrollView>
      </KeyboardAvoidingView>
    </Modal>
  );
}

const styles = StyleSheet.create({
  scrim: { flex: 1 },
  centre: { flexGrow: 1, justifyContent: 'center', alignItems: 'center', padding: 24 },
  card: { width: '100%', maxWidth: 420, borderRadius: 22, padding: 20, gap: 16 },
  title: { fontSize: 21, fontWeight: '700' },
  text: { fontSize: 15, lineHeight: 22 },
  actions: { flexDirection: 'row', justifyContent: 'flex-end', gap: 8 },
});
