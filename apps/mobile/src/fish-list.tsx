import type { ReactNode } from 'react';
import { Pressable, ScrollView, StyleSheet, Text, View } from 'react-native';
import type { FishRow } from '../../shared/ocean-service.ts';
import { formatLength } from '../../shared/view-model.ts';
import { useColors } from './theme.ts';

interface FishListProps {
  fish: FishRow[];
  onEdit: (fish: FishRow) => void;
  onDelete: (fish: FishRow) => void;
}

/** It gets one page, however many fish there are, so it needs no virtual list. */
export function FishList({ fish, onEdit, onDelete }: FishListProps): ReactNode {
  const colors = useColors();
  return (
    <ScrollView keyboardDismissMode="on-drag" keyboardShouldPersistTaps="handled">
      <View role="list" style={[styles.list, { backgroundColor: colors.surface, borderColor: colors.line }]}>
        {fish.map((one, index) => (
          <View
            key={one.id}
            role="listitem"
            style={[styles.row, index > 0 && styles.ruled, { borderColor: colors.line }]}
          >
            <Pressable
              role="button"
              aria-label={`Edit ${one.name}, ${formatLength(one.length)}`}
              onPress={() => onEdit(one)}
              style={({ pressed }) => [styles.fish, pressed && styles.pressed]}
            >
              <Text numberOfLines={2} style={[styles.name, { color: colors.text }]}>
                {one.name}
              </Text>
              <View style={[styles.badge, { backgroundColor: colors.tint }]}>
                <Text style={[styles.length, { color: colors.accent }]}>{formatLength(one.length)}</Text>
              </View>
            </Pressable>
            <Pressable
              role="button"
              aria-label={`Delete ${one.name}`}
              onPress={() => onDelete(one)}
              style={({ pressed }) => [styles.remove, pressed && styles.pressed]}
            >
              <Text style={[styles.cross, { color: colors.muted }]}>×</Text>
            </Pressable>
          </View>
        ))}
      </View>
    </ScrollView>
  );
}

const styles = StyleSheet.create({
  list: { borderRadius: 18, borderWidth: 1 },
  row: { flexDirection: 'row', minHeight: 54 },
  ruled: { borderTopWidth: StyleSheet.hairlineWidth },
  fish: { flex: 1, flexDirection: 'row', alignItems: 'center', gap: 12, paddingLeft: 16, paddingVertical: 6 },
  name: { flex: 1, fontSize: 17 },
  badge: { minWidth: 54, alignItems: 'center', borderRadius: 13, paddingHorizontal: 10, paddingVertical: 4 },
  length: { fontSize: 14, fontWeight: '600', fontVariant: ['tabular-nums'] },
  remove: { width: 48, alignItems: 'center', justifyContent: 'center' },
  cross: { fontSize: 22 },
  pressed: { opacity: 0.5 },
});
