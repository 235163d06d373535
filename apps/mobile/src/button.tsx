import type { ReactNode } from 'react';
import { Pressable, StyleSheet, Text } from 'react-native';
import { useColors } from './theme.ts';

interface ButtonProps {
  title: string;
  /** What a screen reader says, where the title is not enough. */
  label?: string;
  kind?: 'primary' | 'secondary' | 'danger' | 'quiet';
  disabled?: boolean;
  onPress: () => void;
}

export function Button({ title, label, kind = 'secondary', disabled = false, onPress }: ButtonProps): ReactNode {
  const colors = useColors();
  const [backgroundColor, color] = {
    primary: [colors.accent, colors.onAccent],
    secondary: [colors.tint, colors.accent],
    danger: [colors.danger, colors.onAccent],
    quiet: ['transparent', colors.muted],
  }[kind];
  return (
    <Pressable
      role="button"
      aria-label={label}
      disabled={disabled}
      onPress={onPress}
      style={({ pressed }) => [styles.button, { backgroundColor, opacity: disabled ? 0.4 : pressed ? 0.7 : 1 }]}
    >
      <Text style={[styles.title, { color }]}>{title}</Text>
    </Pressable>
  );
}

const styles = StyleSheet.create({
  button: {
    minHeight: 48,
    minWidth: 48,
    paddingHorizontal: 16,
    borderRadius: 14,
    alignItems: 'center',
    justifyContent: 'center',
  },
  title: { fontSize: 16, fontWeight: '600' },
});
