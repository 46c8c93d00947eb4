/**
 * The notes example in Chromium. With SCREENSHOT set to a path, the test also saves the picture for docs/browser.md.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT } from '../support/fixtures.js';
import { LAUNCH } from './chromium.js';

test('the notes page searches as you type, keeps text as text, and stays in step across tabs', async () => {
  const server = spawn(process.execPath, ['examples/notes/serve.js'], {
    cwd: ROOT,
    env: { ...process.env, PORT: '0' },
  });
  const browser = await chromium.launch(LAUNCH);
  onTestFinished(() => Promise.all([server.kill(), browser.close()]));
  const [address] = /http:\S+/.exec(await once(server.stdout, 'data'));
  const context = await browser.newContext({ viewport: { width: 860, height: 375 } });
  const [first, second] = [await context.newPage(), await context.newPage()];
  const errors = [];
  for (const page of [first, second]) page.on('pageerror', (error) => errors.push(error));
  await Promise.all([first.goto(address), second.goto(address)]);
  const texts = (page, selector) => expect.poll(() => page.locator(selector).allTextContents(), { timeout: 10_000 });
  await texts(second, 'li p').toHaveLength(6);

  await second.getByRole('searchbox').pressSequentially('roas');
  await texts(second, 'li mark').toEqual(['Roast', 'roasted', 'roasted']);
  if (process.env.SCREENSHOT) await second.screenshot({ path: process.env.SCREENSHOT });

  const hostile = '<img src=x onerror="throw 1"> roast &amp; </p>';
  await first.getByRole('textbox').fill(hostile);
  await first.getByRole('button', { name: 'Add' }).click();
  for (const page of [first, second]) await texts(page, 'li p').toContain(hostile);
  expect(await second.locator('img').count()).toBe(0);
  await second.locator('li', { hasText: 'onerror' }).getByRole('button').click();
  await texts(first, 'li p').not.toContain(hostile);
  await first.reload();
  await texts(first, 'li p').toHaveLength(6);
  expect(errors).toEqual([]);
});
