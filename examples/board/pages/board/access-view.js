// Draws the access page: who may do what, until when, and what was revoked.
import { badge, byId, element, fill } from '../shared/dom.js';
import { isKey } from '../shared/format.js';
import { MAX_LENGTH } from './access.js';
import { actionButton, buttons, hint, onSubmit, person, roleBadge, row, time } from './widgets.js';

const GROUPS = {
  members: `Post, edit and delete their own messages, of up to ${MAX_LENGTH.toLocaleString()} characters.`,
  moderators: 'Invite, add, remove, block and unblock people.',
};

const item = (...children) => element('li', {}, ...children);
const strong = (text) => element('strong', {}, text);
const idOf = ({ id }) => element('code', { className: 'hint', title: id }, `${id.slice(0, 8)}…`);
const until = ({ expiry }) => (expiry === null ? hint('No end') : hint('Until ', time(expiry)));
const isActive = ({ status }) => status === 'active';

export class AccessView {
  #board;
  #access;

  constructor(board, access) {
    this.#board = board;
    this.#access = access;
    onSubmit(board, byId('add'), async ({ key }) => {
      if (!isKey(key.value.trim())) throw new Error('That is not a public key. Ask for all of it.');
      await access.add(key.value.trim(), 'members');
      key.value = '';
    });
  }

  draw() {
    const { owner, overview, invitations, canModerate } = this.#board;
    const people = [...new Set([owner, ...overview.moderators, ...overview.members])];
    fill(
      byId('rights'),
      Object.keys(GROUPS).map((group) => this.#rightItem(group)),
    );
    fill(
      byId('people'),
      people.filter((key) => this.#board.roleOf(key) !== 'blocked').map((key) => this.#personItem(key)),
    );
    fill(
      byId('invitations'),
      invitations.filter(isActive).map((each) => this.#invitationItem(each)),
    );
    fill(byId('ended'), this.#endedItems());
    byId('add').hidden = !canModerate;
  }

  #button(text, subject, action) {
    return actionButton(this.#board, text, `${text} ${subject}`, action);
  }

  /** A renewal leaves the earlier certificates in force, so revoking ends them all. */
  #rightItem(group) {
    const { rights, owner, me } = this.#board;
    const active = rights.filter((each) => each.certificants.group === group && isActive(each));
    const revoke = () =>
      confirm(`Take this right from all ${group}?`) &&
      Promise.all(active.map(({ cert }) => this.#access.revoke(cert)));
    return item(
      row(
        strong(group[0].toUpperCase() + group.slice(1)),
        active.length ? badge('active', 'good') : badge('ended', 'bad'),
      ),
      element('p', {}, GROUPS[group]),
      row(
        active.length ? until(active[0]) : hint('No certificate is in force.'),
        active.length > 0 && this.#playgroundLink(group, active[0]),
        me === owner &&
          buttons(
            this.#button('Renew', `the ${group}' certificate`, () => this.#access.grant(group)),
            active.length > 0 && this.#button('Revoke', `the ${group}' certificate`, revoke),
          ),
      ),
    );
  }

  #playgroundLink(group, { cert }) {
    const { owner, me, overview } = this.#board;
    const holders = overview[group];
    const writer = holders.includes(me) ? me : (holders[0] ?? '@Bob');
    const [path, value] =
      group === 'members' ? [`posts/${writer}/first`, 'Hello'] : ['members/@Carol', 'true'];
    const groups = JSON.stringify({ [group]: [writer] });
    const href = `playground.html#${new URLSearchParams({ cert, owner, writer, path, value, groups })}`;
    const ariaLabel = `Inspect the ${group}' certificate`;
    return element('a', { href, ariaLabel, target: '_blank', className: 'hint' }, 'Inspect');
  }

  #personItem(key) {
    const [board, access] = [this.#board, this.#access];
    const [role, name, isOwner] = [board.roleOf(key), board.nameOf(key), board.me === board.owner];
    const choices = [
      ['Promote', isOwner && role === 'member', () => access.add(key, 'moderators')],
      ['Demote', isOwner && role === 'moderator', () => access.remove(key, 'moderators')],
      ['Remove', board.canModerate && role === 'member', () => access.remove(key, 'members')],
      ['Block', board.canModerate && role === 'member', () => access.block(key)],
    ].filter(([, isOffered]) => isOffered);
    return item(
      row(
        ...person(board, key),
        roleBadge(role),
        buttons(...choices.map(([text, , action]) => this.#button(text, name, action))),
      ),
    );
  }

  #invitationItem(invitation) {
    const { me, owner } = this.#board;
    const revoke = () => this.#access.revoke(invitation.cert);
    return item(
      row(strong(this.#titleOf(invitation)), idOf(invitation)),
      row(
        until(invitation),
        [owner, invitation.issuer].includes(me) &&
          buttons(this.#button('Revoke', `invitation ${invitation.id.slice(0, 8)}`, revoke)),
      ),
    );
  }

  #titleOf({ certificants: { group }, issuer }) {
    return group ? `Certificate for ${group}` : `Invitation from ${this.#board.nameOf(issuer)}`;
  }

  /** Blocks, removals and certificates that have ended, latest first. */
  #endedItems() {
    const [board, access] = [this.#board, this.#access];
    const { blocked, removed, dismissed, revoked } = board.overview;

    const ofEntry =
      (what, undo, action) =>
      ({ key, writer, state }) => ({
        at: state ?? 0,
        item: item(
          row(...person(board, key), badge(what, 'bad')),
          row(
            writer && hint(`By ${board.nameOf(writer)}, `, time(state)),
            undo && board.canModerate && buttons(this.#button(undo, board.nameOf(key), () => action(key))),
          ),
        ),
      });
    const ofCertificate = (listed) => {
      const at = listed.status === 'expired' ? listed.expiry : revoked.find(({ id }) => id === listed.id)?.at;
      const heading = row(strong(this.#titleOf(listed)), idOf(listed), badge(listed.status, 'bad'));
      return {
        at: at ?? 0,
        item: item(heading, at ? hint(time(at)) : hint("It ended with its issuer's right.")),
      };
    };

    return [
      ...blocked.filter(({ key }) => key !== board.owner).map(ofEntry('blocked', 'Unblock', access.unblock)),
      ...removed.map(ofEntry('removed', 'Add back', (key) => access.add(key, 'members'))),
      ...dismissed.map(ofEntry('demoted')),
      ...[...board.rights, ...board.invitations].filter((each) => !isActive(each)).map(ofCertificate),
    ]
      .sort((a, b) => b.at - a.at)
      .map((ended) => ended.item);
  }
}
