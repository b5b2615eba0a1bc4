#!/usr/bin/env node
import { dropBuiltInUndici } from '../common/v8-tuning.js';

dropBuiltInUndici();
await import('./program.js');
