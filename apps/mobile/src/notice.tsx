import type { ReactNode } from 'react';
import { ActivityIndicator, StyleSheet, Text, View } from 'react-native';
import { Button } from './button.tsx';
import { useColors } from './theme.ts';

interface NoticeProps {
  title: string;
  detail?: string;
  busy?: boolean;
  /** Makes it a failure, with a button to try again. */
  onRetry?: () => void;
}

/** Fills the place of something that cannot be shown. */
export function Notice({ title, detail, busy = false, onRetry }: NoticeProps): ReactNode {
  const colors = useColors();
  return (
    <View role={onRetry ? 'alert' : 'status'} aria-live="polite" style={styles.notice}>
      {busy && <ActivityIndicator aria-hidden size="large" color={colors.accent} />}
      <Text style={[styles.title, { color: onRetry ? colors.danger : colors.text }]}>{title}</Text>
      {detail !== undefined && <Text style={[styles.detail, { color: colors.muted }]}>{detail}</Text>}
      {onRetry && <Button title="Try again" onPress={onRetry} />}
    </View>
  );
}

const styles = StyleSheet.create({
  notice: { flex: 1, alignItems: 'center', justifyContent: 'center', gap: 12, padding: 24 },
  title: { fontSize: 20, fontWeight: '600', textAlign: 'center' },
  detail: { fontSize: 15, lineHeight: 22, textAlign: 'center' },
});
