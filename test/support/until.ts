export { until } from '../../scripts/sandbox/until.js';
