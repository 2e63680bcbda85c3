import { execFileSync } from 'node:child_process';

const SELF_SIGNED =
  'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=localhost';
/** A key and a certificate for localhost. */
export const pem = execFileSync('openssl', SELF_SIGNED.split(' '), { stdio: 'pipe' });
