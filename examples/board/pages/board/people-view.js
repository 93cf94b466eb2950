// Draws a board's members, those who have gone, and its invitations.
import { badge, byId, element, fill } from '../shared/dom.js';
import { isKey } from '../shared/format.js';
import { account, linkTo, ROLES } from './board.js';
import {
  actionButton,
  ask,
  attempt,
  buttons,
  hint,
  onCopy,
  onSubmit,
  person,
  roleBadge,
  row,
  time,
} from './widgets.js';

const DAY = 86_400_000;
const [ADMIN, WRITER] = ROLES;

export const nameIn = (entry) => entry?.value.name?.trim() || 'Unnamed';

const isAdmin = (room) => room.get().status === 'member' && room.get().role === ADMIN;

/** Only the owner gives the first role. */
const roleOptions = (room, chosen) =>
  ROLES.slice(room.get().isOwner ? 0 : 1).map(
    (role) => new Option(role, role, role === chosen, role === chosen),
  );

function memberItem(room, member) {
  const [{ key, value }, { owner, isOwner }, name] = [member, room.get(), nameIn(member)];
  const isManaged = isAdmin(room) && key !== account().pair.pub && (isOwner || value.role !== ADMIN);
  const who = [...person(key, name), ...(value.isWaiting ? [badge('no key', 'warn')] : [])];
  if (!isManaged) return element('li', {}, row(...who, roleBadge(key === owner ? 'owner' : value.role)));

  const select = element(
    'select',
    { className: 'small', ariaLabel: `Role of ${name}` },
    ...roleOptions(room, value.role),
  );
  select.onchange = () =>
    attempt(select, () =>
      room.setRole(key, select.value).catch((error) => {
        select.value = value.role;
        throw error;
      }),
    );
  const handOver = () =>
    ask(`Hand this board over to ${name}?`, 'You stay as an admin. Only the new owner can hand it back.', {
      'Hand over': () => room.handOver(key),
    });
  return element(
    'li',
    {},
    row(...who, select),
    buttons(
      value.isWaiting && actionButton('Admit', `Admit ${name}`, () => room.setRole(key, value.role)),
      isOwner && !value.isWaiting && actionButton('Make owner', `Make ${name} the owner`, handOver),
      actionButton('Remove', `Remove ${name}`, () => room.remove(key)),
      actionButton('Block', `Block ${name}`, () => room.block(key)),
    ),
  );
}

function formerItem(room, former) {
  const [{ key, value }, name] = [former, nameIn(former)];
  const choices = value.isBlocked
    ? [actionButton('Unblock', `Unblock ${name}`, () => room.unblock(key))]
    : [
        actionButton('Add back', `Add back ${name}`, () => room.setRole(key, WRITER)),
        actionButton('Block', `Block ${name}`, () => room.block(key)),
      ];
  return element(
    'li',
    {},
    row(...person(key, name), roleBadge(value.isBlocked ? 'blocked' : 'gone')),
    buttons(...choices),
  );
}

function invitationItem(room, { key, value: { role, once, expiry } }) {
  const title = `${once ? 'One' : 'Any'} ${role}`;
  const item = element(
    'li',
    {},
    row(
      element('div', {}, element('strong', {}, title), element('br'), hint('Until ', time(expiry))),
      buttons(
        actionButton('Revoke', `Revoke the invitation for ${title.toLowerCase()}`, () => room.revoke(key)),
      ),
    ),
  );
  item.dataset.key = key;
  return item;
}

export function showPeople(screen, kind, room) {
  const { members, formerMembers, invitations } = room;
  const byRole = ({ key, value }) => (key === room.get().owner ? -1 : ROLES.indexOf(value.role));
  const byName = (a, b) => nameIn(a).localeCompare(nameIn(b));

  screen.watch([room, members, formerMembers, invitations], () => {
    const forAdmins = (feed) => (isAdmin(room) ? feed.get().items : []);
    const present = members.get().items.toSorted((a, b) => byRole(a) - byRole(b) || byName(a, b));
    fill(byId('people'), [
      ...present.map((member) => memberItem(room, member)),
      // Someone who has deleted their messages has taken their name away too.
      ...forAdmins(formerMembers)
        .filter(({ value }) => value.name || value.isBlocked)
        .toSorted(byName)
        .map((former) => formerItem(room, former)),
    ]);
    fill(
      byId('invitations'),
      forAdmins(invitations).map((invitation) => invitationItem(room, invitation)),
    );
    fill(byId('new-invitation').elements.invited, roleOptions(room, WRITER));
    byId('invite').hidden = byId('adding').hidden = !isAdmin(room);
  });

  // Someone who was added by key has given the board no name yet.
  let isNamed = false;
  screen.watch([members], () => {
    const me = members.get().items.find(({ key }) => key === account()?.pair.pub);
    // A name that goes later was taken away on purpose, by leaving.
    isNamed ||= Boolean(me?.value.name);
    if (isNamed || !me || members.get().status !== 'current') return;
    isNamed = true;
    attempt(byId('people'), () => room.setName(account().name));
  });

  onSubmit(byId('add'), async ({ key }) => {
    if (!isKey(key.value.trim())) throw new Error('That is not a public key. Ask for all of it.');
    await room.setRole(key.value.trim(), WRITER);
    key.value = '';
  });
  const [shown, link] = [byId('invitation'), byId('link')];
  onCopy(byId('copy-link'), link);
  onSubmit(byId('new-invitation'), async ({ invited, days, once }) => {
    shown.hidden = true;
    const invite = await room.invite(invited.value, {
      expiry: Date.now() + days.value * DAY,
      once: once.checked,
    });
    link.value = linkTo(kind, { invite });
    shown.hidden = false;
  });
}
