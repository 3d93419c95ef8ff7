import { expect, test } from 'vitest';
import { digestOf, requirementsOf, sortRequirements } from '../../scripts/conformance-report.js';

const rule = (id, content, children = []) => ({ id, content, children });

test('only a test that passed makes a requirement good, and only under the text that it was written for', () => {
  const ids = ['1.1', '1.2', '1.3', '1.4', '1.5', '1.6'];
  const requirements = requirementsOf([
    rule(
      'Condition 1',
      'if',
      ids.map((id) => rule(`Requirement ${id}`, `text ${id}`)),
    ),
  ]);
  const digests = Object.fromEntries(
    ids.map((id) => [id, digestOf(id === '1.4' ? 'older text' : `text ${id}`)]),
  );
  const tests = [
    { title: '[1.1] [1.4] [9.9] proves', status: 'passed' },
    { title: '[1.2] is skipped', status: 'skipped' },
    { title: '[1.3] passes once', status: 'passed' },
    { title: '[1.3] and fails once', status: 'failed' },
  ];
  expect(sortRequirements(requirements, tests, digests, { 1.6: 'why' })).toEqual({
    good: ['1.1'],
    missing: ['1.2', '1.3', '1.5'],
    differentText: ['1.4'],
    extra: ['9.9'],
    exempt: { 1.6: 'why' },
  });
});
