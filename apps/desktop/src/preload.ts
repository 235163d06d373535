import { exposeBridge } from 'brackish/electron';
import { contextBridge, ipcRenderer } from 'electron';

exposeBridge(contextBridge, ipcRenderer);
