/** For a pane whose process ends next: on a busy machine tmux can drop what it has not yet read. */
export const sayAndWait = (words: string) =>
  `echo '${words}'; until tmux capture-pane -p | grep -q '${words}'; do :; done`;
