import { execFileSync } from 'node:child_process';
import { ROOT } from '../common/prerequisites.mjs';

export function buildBaseline() {
  execFileSync('npx', ['--no', '--', 'tsc', '-p', 'bench/baseline'], {
    cwd: ROOT,
    stdio: 'inherit',
  });
}
