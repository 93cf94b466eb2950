// Two clients with GUN's WebRTC module, whose connections are mocks: no socket is opened but the relay's.
import { peerProcess } from '../support/processes.mjs';
import { until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';

/** Resolves with the descriptions that the first client and the newcomer were given. */
export async function signalling(relay, plugin) {
  const first = await peerProcess(relay, undefined, { plugin, mockRtc: true });
  const observer = await connect(relay);
  await until(() => observer.get({ soul: '/RTC/room<?99', key: '+' }));
  const newcomer = await peerProcess(relay, undefined, { plugin, mockRtc: true });
  const descriptions = () => Promise.all([first, newcomer].map((peer) => peer.call('descriptions')));
  await until(async () => (await descriptions()).every((some) => some.length));
  return descriptions();
}
