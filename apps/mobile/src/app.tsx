import { open } from 'brackish/expo';
import { DatabaseProvider } from 'brackish/react';
import { StrictMode, type ReactNode } from 'react';
import { StatusBar, StyleSheet, useColorScheme } from 'react-native';
import { SafeAreaProvider, SafeAreaView } from 'react-native-safe-area-context';
import { model } from '../../../src/ocean/index.ts';
import { OceanScreen } from './ocean-screen.tsx';
import { OpeningScreen } from './opening-screen.tsx';
import { useColors } from './theme.ts';

export function App(): ReactNode {
  const colors = useColors();
  return (
    <StrictMode>
      <SafeAreaProvider style={{ backgroundColor: colors.background }}>
        <StatusBar barStyle={useColorScheme() === 'dark' ? 'light-content' : 'dark-content'} />
        <SafeAreaView style={styles.page}>
          <DatabaseProvider
            open={open}
            model={model}
            connection="ocean.db"
            fallback={(state) => <OpeningScreen state={state} />}
          >
            <OceanScreen />
          </DatabaseProvider>
        </SafeAreaView>
      </SafeAreaProvider>
    </StrictMode>
  );
}

const styles = StyleSheet.create({
  page: { flex: 1, width: '100%', maxWidth: 640, alignSelf: 'center' },
});
