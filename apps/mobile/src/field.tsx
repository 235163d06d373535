import type { ReactNode } from 'react';
import { StyleSheet, Text, TextInput, View, type TextInputProps } from 'react-native';
import { useColors } from './theme.ts';

/** One with a placeholder shows that in its label's place. */
export function Field({ label, ...input }: TextInputProps & { label: string }): ReactNode {
  const colors = useColors();
  return (
    <View style={styles.field}>
      {input.placeholder === undefined && (
        <Text aria-hidden style={[styles.label, { color: colors.muted }]}>
          {label}
        </Text>
      )}
      <TextInput
        aria-label={label}
        autoCorrect={false}
        placeholderTextColor={colors.muted}
        style={[styles.input, { color: colors.text, backgroundColor: colors.surface, borderColor: colors.line }]}
        {...input}
      />
    </View>
  );
}

const styles = StyleSheet.create({
  field: { gap: 6 },
  label: { fontSize: 14, fontWeight: '600' },
  input: { minHeight: 48, paddingHorizontal: 16, borderRadius: 14, borderWidth: 1, fontSize: 16 },
});
