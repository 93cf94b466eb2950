// Draws what stands beside the messages: this tab's role, and the form that makes invitation links.
import { byId, fill } from '../shared/dom.js';
import { DAY } from './access.js';
import { onCopy, onSubmit, roleBadge } from './widgets.js';

const ROLES = {
  owner: 'This board lives in your graph. You choose its moderators on the access page.',
  moderator: 'You can write here, and invite, add, remove and block members.',
  member: 'You can post, and edit or delete your own messages.',
  visitor: 'You can read. To write, ask for an invitation link, or give a moderator your key.',
  removed: 'You were removed. Your messages stay, and you can still read.',
  blocked: 'You are blocked. Your messages are hidden until the block is lifted.',
};

export class SideView {
  #board;

  constructor(board, access) {
    this.#board = board;
    // On a phone, the open form would push the messages off the screen.
    byId('invite-fold').open = matchMedia('(min-width: 801px)').matches;
    byId('key').value = board.me;
    onCopy(byId('copy-key'), byId('key'));
    onCopy(byId('copy-link'), byId('link'));
    onSubmit(board, byId('new-invitation'), async ({ days }) => {
      byId('invitation').hidden = true;
      const invite = await access.invite(days.value * DAY);
      // A browser sends no server what follows the "#".
      const link = new URL(`#${new URLSearchParams({ board: board.owner, invite })}`, location.href);
      byId('link').value = byId('open-link').href = link.href;
      byId('invitation').hidden = false;
    });
  }

  draw() {
    const role = this.#board.roleOf(this.#board.me);
    fill(byId('role'), [roleBadge(role)]);
    byId('role-text').textContent = ROLES[role];
    byId('own-key').hidden = role !== 'visitor';
    byId('invite').hidden = !this.#board.canModerate;
  }
}
