import { expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { documentWith, startGateway, startGatewayOn } from '../support/gateway.js';
import { addDocumented, blockOf, chooseGroup, entriesOf, execute, STAFF, tryOut } from './support.js';

const open = useBrowser();

test('an empty portal says how to register, then follows a service in and out', async () => {
  const gateway = await startGateway({ docs: { groups: { v1: { paths: ['/*/v1/**'] } } } });
  const { page } = await open(`${gateway.url}/swagger`);
  await page.getByText('specgate register').waitFor();

  const { id } = await gateway.addService('employee-service', STAFF);
  expect(await execute(page, '/employee/{id}', '7')).toMatchObject({
    calledUrl: `${gateway.url}/employee/7`,
    url: '/7',
  });
  expect(await entriesOf(page)).toEqual(['All services', 'employee', 'v1']);

  await page.getByRole('button', { name: 'Cancel' }).click();
  await gateway.consul.deregister(id);
  await page.getByText('No services yet').waitFor();
});

test('what was typed outlasts a registration, the new document and a change of group', async () => {
  const gateway = await startGateway();
  await addDocumented(gateway, 'employee', STAFF);
  const { page } = await open(`${gateway.url}/swagger`);
  const field = (await tryOut(page, '/employee/{id}')).locator('.parameters input');
  await field.fill('half');

  await gateway.addService('shop-service', documentWith(['/items']));
  await expect.poll(() => entriesOf(page)).toContain('shop');
  await page.getByText('This document has changed').waitFor();
  await page.keyboard.type('way');
  expect(await field.inputValue()).toBe('halfway');
  expect(await blockOf(page, '/shop/items').count()).toBe(0);

  await page.getByRole('button', { name: 'Load the new version' }).click();
  await blockOf(page, '/shop/items').waitFor();
  expect(await field.inputValue()).toBe('halfway');
  await chooseGroup(page, 'employee');
  expect(await execute(page, '/employee/{id}')).toMatchObject({ url: '/halfway' });
});

test('a changed document is loaded, and a stale or down service is marked', async () => {
  const gateway = await startGateway({ docs: { refreshInterval: '100ms' } });
  const shop = await addDocumented(gateway, 'shop', documentWith(['/items']), {
    Check: { TTL: '1h', Status: 'passing' },
  });
  const { page } = await open(`${gateway.url}/swagger?urls.primaryName=shop`);
  await blockOf(page, '/shop/items').waitFor();
  shop.files['/v3/api-docs'] = documentWith(['/orders']);
  await blockOf(page, '/shop/orders').waitFor();

  shop.files['/v3/api-docs'] = '<html>Log in</html>';
  await expect.poll(() => entriesOf(page)).toContain('shop (stale)');
  await page.getByText('This document is stale').waitFor();
  await gateway.consul.setHealth(shop.id, 'critical');
  await expect.poll(() => entriesOf(page)).toContainEqual(expect.stringMatching(/^shop \(down/));
  await gateway.consul.deregister(shop.id);
  await page.getByText('no longer served').waitFor();
});

test('seven tabs all keep up, through a restart of the gateway', async () => {
  const gateway = await startGateway();
  const { page, context } = await open(`${gateway.url}/swagger`, { allowedErrors: /ERR_CONNECTION|ERR_EMPTY|503/ });
  while (context.pages().length < 7) await (await context.newPage()).goto(page.url());

  await gateway.stop();
  await page.getByText('The gateway does not answer').waitFor();
  const restarted = await startGatewayOn(gateway.consul, { port: Number(new URL(gateway.url).port) });
  await restarted.addService('shop-service', documentWith(['/items']));
  for (const tab of context.pages()) await blockOf(tab, '/shop/items').waitFor();
  expect(await page.getByText('The gateway does not answer').count()).toBe(0);
});
