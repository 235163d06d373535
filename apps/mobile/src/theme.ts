import { useColorScheme } from 'react-native';

const light = {
  background: '#eef5f7',
  surface: '#ffffff',
  line: '#d5e3e8',
  text: '#0f2a35',
  muted: '#526b76',
  accent: '#0a6c85',
  onAccent: '#ffffff',
  tint: '#dcedf2',
  danger: '#b3261e',
  scrim: '#06171f99',
};

const dark: typeof light = {
  background: '#081820',
  surface: '#112731',
  line: '#213d49',
  text: '#e6f2f5',
  muted: '#93adb8',
  accent: '#5ccbe3',
  onAccent: '#06202a',
  tint: '#173945',
  danger: '#ff9c93',
  scrim: '#000000b3',
};

export function useColors(): typeof light {
  return useColorScheme() === 'dark' ? dark : light;
}
