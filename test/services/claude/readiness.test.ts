import { describe, expect, it, jest } from '@jest/globals';
import { Readiness } from '../../../services/claude/readiness.js';
import { smallWorld } from './small-world.js';

const TRUSTED = { hasTrustDialogAccepted: true };

function setUp(settings = {}, profile = {}) {
  const world = smallWorld(settings);
  for (const folder of ['/src/api/sub', '/src/api/clone/.git', '/src/api/clone/lib', '/src/web']) {
    world.files.putFolder(folder);
  }
  const content = { hasCompletedOnboarding: true, projects: { '/src/api': TRUSTED }, ...profile };
  world.files.put('/b/.claude.json', JSON.stringify(content));
  return { ...world, readiness: new Readiness(world) };
}

describe('a target', () => {
  it.each(['/src/api', '/src/api/sub', '/link', '/gone'])('may take work in %s', async (folder) => {
    const { files, readiness } = setUp();
    await files.pointSymlink('/link', '/src/api');
    await expect(readiness.checkTarget('b', [folder])).resolves.toBeUndefined();
  });

  it.each(['/src', '/src/web', '/src/api/clone', '/src/api/clone/lib'])(
    'does not trust %s, and says how to mend that',
    async (folder) => {
      await expect(setUp().readiness.checkTarget('b', ['/src/api', folder])).rejects.toThrow(
        `cd ${folder} && CLAUDE_CONFIG_DIR=/b claude`,
      );
    },
  );

  it('must be signed in', async () => {
    const { claude, readiness } = setUp();
    claude.signOut('/b');
    await expect(readiness.checkTarget('b', [])).rejects.toThrow('/b claude auth login');
  });

  it('must be set up', async () => {
    const { readiness } = setUp({}, { hasCompletedOnboarding: false });
    await expect(readiness.checkTarget('b', [])).rejects.toThrow('has not been set up');
  });

  it('is tried when the CLI cannot tell whether it is signed in', async () => {
    const { claude, readiness } = setUp();
    claude.failLoginCheck('/b');
    await expect(readiness.checkTarget('b', ['/src/api'])).resolves.toBeUndefined();
  });

  it('has its profile beside ~/.claude when it is the default login', async () => {
    const { files, readiness } = setUp({ accounts: [{ name: 'main' }] });
    files.put('/home/me/.claude.json', files.get('/b/.claude.json'));
    await expect(readiness.checkTarget('main', ['/src/api'])).resolves.toBeUndefined();
  });
});

describe('claude.trust_projects', () => {
  const settings = {
    claude: { trust_projects: true },
    pool: { shared_projects_dir: '/found', projects: [{ name: 'web', path: '/src/web' }] },
  };

  it('trusts listed projects only, keeps the rest of the profile, and writes once', async () => {
    const { files, readiness } = setUp(settings, { x: 1, projects: { '/src/web': { y: 2 } } });
    files.putFolder('/found/cloned/.agent-queue');
    await expect(readiness.checkTarget('b', ['/src/web', '/found/cloned'])).rejects.toThrow(
      'does not trust /found/cloned',
    );
    expect(JSON.parse(files.get('/b/.claude.json'))).toEqual({
      hasCompletedOnboarding: true,
      x: 1,
      projects: { '/src/web': { y: 2, ...TRUSTED } },
    });
    const written = await files.stat('/b/.claude.json');
    await readiness.trustProjects('b');
    expect(await files.stat('/b/.claude.json')).toEqual(written);
  });

  it('leaves a damaged profile as it is', async () => {
    const { files, readiness } = setUp(settings);
    files.put('/b/.claude.json', '{"half');
    await readiness.trustProjects('b');
    expect(files.get('/b/.claude.json')).toBe('{"half');
  });
});

describe('the login check', () => {
  it('asks the CLI again only after a new login, and never opens the credentials', async () => {
    const { files, claude, clock, readiness } = setUp();
    const asked = jest.spyOn(claude, 'loginStatus');
    const reads = [jest.spyOn(files, 'read'), jest.spyOn(files, 'readRange')];
    files.put('/b/.credentials.json', 'old');
    const first = await readiness.checkLogin('b');
    expect(await readiness.checkLogin('b')).toEqual(first);
    expect(asked).toHaveBeenCalledTimes(1);

    clock.time += 1000;
    files.put('/b/.credentials.json', 'newer');
    expect((await readiness.checkLogin('b')).changedAt).toBe(clock.time);
    expect(asked).toHaveBeenCalledTimes(2);
    expect(reads.flatMap(({ mock }) => mock.calls)).toEqual([]);
  });

  it('notices in time a login that left no file', async () => {
    const { claude, clock, readiness } = setUp();
    claude.signOut('/b');
    expect(await readiness.checkLogin('b')).toMatchObject({ signedIn: false });
    claude.signIn('/b');
    clock.time += 600_000;
    expect(await readiness.checkLogin('b')).toMatchObject({ signedIn: true });
  });

  it('lets the daemon start while one account is signed in', async () => {
    const { claude, readiness } = setUp();
    claude.signOut('/a');
    await expect(readiness.checkTools()).resolves.toBeUndefined();
  });
});
