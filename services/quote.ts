const MAX_QUOTE = 200;

/** Another program's output, as one short line that is safe to log: it may have echoed the token. */
export function quote(text: string, token?: string): string {
  const forms = token ? [token, encodeURIComponent(token)] : [];
  const hidden = forms.reduce((rest, form) => rest.replaceAll(form, '[token]'), text);
  return hidden
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim()
    .slice(0, MAX_QUOTE);
}
