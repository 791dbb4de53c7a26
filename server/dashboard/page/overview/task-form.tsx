import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { messageOf } from '../../../../machines/announce.js';
import { addTaskSchema } from '../../../../services/queue/task-schemas.js';
import { PRIORITIES } from '../../../../services/queue/task-values.js';
import { useDaemon } from '../live/daemon.js';
import { useControls } from '../parts/actions.js';
import { Modal } from '../parts/modal.js';

interface TaskFormProps {
  projects: string[];
  onClose: () => void;
}

/** A refusal leaves the form open, with all that was typed. */
export function TaskForm({ projects, onClose }: TaskFormProps): JSX.Element {
  const { client, refresh } = useDaemon();
  const { tell } = useControls();
  const [refusal, setRefusal] = useState<string | null>(null);
  const [isSending, setSending] = useState(false);

  async function send(form: HTMLFormElement): Promise<void> {
    // A field that is left empty must not override the text's own front matter.
    const given = [...new FormData(form)].filter(([, value]) => value !== '');
    const { id, project } = await client.call(
      'add_task',
      addTaskSchema.parse(Object.fromEntries(given)),
    );
    tell({ text: `${id} is queued in ${project}.` });
    refresh();
    onClose();
  }

  return (
    <Modal title="Add a task" onClose={onClose}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          if (isSending) return;
          setSending(true);
          void send(event.currentTarget)
            .catch((error: unknown) => setRefusal(messageOf(error)))
            .finally(() => setSending(false));
        }}
      >
        <label class="whole">
          What to do, in Markdown
          <textarea name="text" rows={7} required autoFocus />
        </label>
        <label class="whole">
          Title
          <input name="title" placeholder="The first line of the text" />
        </label>
        <label>
          Project
          <select name="project">
            {projects.map((name) => (
              <option key={name} value={name}>
                {name}
              </option>
            ))}
          </select>
        </label>
        <label>
          Priority
          <select name="priority">
            <option value="">default</option>
            {PRIORITIES.map((name) => (
              <option key={name}>{name}</option>
            ))}
          </select>
        </label>
        {refusal !== null && (
          <p class="whole fault" role="alert">
            {refusal}
          </p>
        )}
        <p class="whole buttons">
          <button class="primary" aria-disabled={isSending}>
            Add to the queue
          </button>
        </p>
      </form>
    </Modal>
  );
}
