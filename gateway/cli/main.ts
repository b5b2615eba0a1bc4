#!/usr/bin/env node
import { dropHttpWebSocket } from '../common/v8-tuning.js';

dropHttpWebSocket();
await import('./program.js');
