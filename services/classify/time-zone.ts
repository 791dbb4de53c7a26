import { FixedOffsetZone, IANAZone, type Zone } from 'luxon';

/** Hours from UTC, or the zone whose clock the name follows all year. */
// prettier-ignore
const ABBREVIATIONS: Record<string, number | string> = {
  UTC: 0, GMT: 0, Z: 0, WET: 0, WEST: 1, BST: 1, CET: 1, CEST: 2, EET: 2, EEST: 3, MSK: 3,
  WAT: 1, SAST: 2, EAT: 3, GST: 4, PKT: 5, IST: 5.5, ICT: 7, WIB: 7, SGT: 8, HKT: 8, PHT: 8,
  JST: 9, KST: 9, AWST: 8, ACST: 9.5, ACDT: 10.5, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13,
  BRT: -3, ART: -3, NST: -3.5, NDT: -2.5, AST: -4, ADT: -3, EST: -5, EDT: -4, CST: -6, CDT: -5,
  MST: -7, MDT: -6, PST: -8, PDT: -7, AKST: -9, AKDT: -8, HST: -10,
  ET: 'America/New_York', CT: 'America/Chicago', MT: 'America/Denver', PT: 'America/Los_Angeles',
};

const OFFSET = /^\(?(?:UTC|GMT)?([+-])(\d\d?)(?::?(\d\d))?(?![\d-]|h)/;
const ABBREVIATION = new RegExp(`^\\(?(${Object.keys(ABBREVIATIONS).join('|')})(?![A-Z]{2}|\\d)`);
const BRACKETED_NAME = /^\(([\w/+-]{2,40})\)/;
const BARE_NAME = /^(?:in)?([A-Z][a-z]+\/[\w/+-]{2,32})/;

export function zoneOrUtc(name: string): Zone {
  return namedZone(name) ?? FixedOffsetZone.utcInstance;
}

/** The zone that squeezed `text` starts with: `(Europe/Paris)`, `PST`, `(UTC+5:30)`, `-0800`. */
export function readZone(text: string): Zone | null {
  const [, sign, hours, minutes = '0'] = OFFSET.exec(text) ?? [];
  if (hours && Number(hours) <= 14) {
    return FixedOffsetZone.instance(Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)));
  }
  const bracketed = BRACKETED_NAME.exec(text)?.[1];
  if (bracketed && !Object.hasOwn(ABBREVIATIONS, bracketed)) return namedZone(bracketed);

  const meaning = ABBREVIATIONS[ABBREVIATION.exec(text)?.[1] ?? ''];
  if (typeof meaning === 'number') return FixedOffsetZone.instance(meaning * 60);
  if (meaning) return namedZone(meaning);

  // With no bracket to end it, the name runs into the next word.
  for (let name = BARE_NAME.exec(text)?.[1] ?? ''; name.includes('/'); name = name.slice(0, -1)) {
    const zone = namedZone(name);
    if (zone) return zone;
  }
  return null;
}

function namedZone(name: string): Zone | null {
  const zone = IANAZone.create(name);
  return zone.isValid ? zone : null;
}
