import type { JSX } from 'preact';
import type { TaskSummary } from '../../../../services/queue/task-schemas.js';
import { useReading } from '../live/daemon.js';
import { Badge } from '../parts/badge.js';
import { Modal } from '../parts/modal.js';
import { Private } from '../parts/panel.js';
import { counted } from './status-summary.js';

export function TaskView({
  task,
  onClose,
}: {
  task: TaskSummary;
  onClose: () => void;
}): JSX.Element {
  const { id, project, title } = task;
  const detail = useReading((client) => client.call('show_task', { id, project }));
  return (
    <Modal title={title} onClose={onClose}>
      <Private reading={detail} what="the task">
        {({ state, text, result, waitingBecause, reason }) => (
          <>
            <p>
              <Badge state={state} />{' '}
              <code>
                {project}:{id}
              </code>{' '}
              <span class="muted">{waitingBecause ?? reason}</span>
            </p>
            <pre>{text ?? 'Its file is too large to show, or is not a plain file.'}</pre>
            {result?.finalMessage && (
              <>
                <p class="muted">
                  The last message, after {counted(result.attempts, 'attempt')} on{' '}
                  {result.accounts.join(', then ')}:
                </p>
                <pre>{result.finalMessage}</pre>
              </>
            )}
          </>
        )}
      </Private>
    </Modal>
  );
}
