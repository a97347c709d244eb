// The review of one night: where the scorer is, and all that they can do. It draws nothing.
// A row is a place among the night's epochs, whose numbers a features table may skip.

import { counted } from "./dom.js";
import { floatsOf, request } from "./server.js";
import { channelsOf, settings } from "./settings.js";
import { stageName, UNSCORED } from "./stages.js";

export class Session {
  row = 0;
  traces = [];
  changed = new Set(); // By this epoch's answer, or else by the last one.
  status = "";
  #passedOver = new Set();

  static async open(index) {
    const session = new Session();
    session.path = `nights/${index}`;
    session.night = await request(`${session.path}/night`);
    session.progress = await request(`${session.path}/progress`);
    return session;
  }

  get epoch() {
    return this.night.epochs[this.row];
  }
  get stage() {
    return this.progress.stages[this.row];
  }
  get isAnswered() {
    return this.progress.answered[this.row];
  }
  get canAccept() {
    return this.isAnswered || !settings.hidden;
  }

  rowOf(epoch) {
    return this.night.epochs.indexOf(epoch);
  }

  async resume(epoch) {
    const { last } = this.progress;
    if (this.rowOf(epoch) >= 0) return this.goTo(this.rowOf(epoch));
    return settings.inOrder && last !== null ? this.goTo(this.rowOf(last) + 1) : this.#ask();
  }

  async refresh() {
    this.progress = await request(`${this.path}/progress`);
    await this.goTo(this.row);
  }

  /** The row changes only once its signals are here, so no key is about an epoch not shown. */
  async goTo(wanted) {
    const row = Math.min(Math.max(wanted, 0), this.night.epochs.length - 1);
    const channels = channelsOf(this.night).filter(channel => channel.shown);
    const { traces, changed } = await request(`${this.path}/epoch`, {
      epoch: this.night.epochs[row],
      channels: channels.map(({ index, high_pass, low_pass }) => ({ index, high_pass, low_pass })),
      notch: settings.notch,
    });
    this.row = row;
    this.traces = traces.map((trace, i) => ({
      ...trace,
      samples: floatsOf(trace.samples),
      channel: channels[i],
    }));
    this.changed = new Set(
      (this.isAnswered ? changed : this.progress.changed_by_last).map(this.rowOf, this),
    );
  }

  async goToAnswer(step) {
    const { answered } = this.progress;
    const row =
      step > 0
        ? answered.indexOf(true, this.row + 1)
        : answered.slice(0, this.row).lastIndexOf(true);
    if (row >= 0) await this.goTo(row);
  }

  /** Pressed on a question, it passes that over until the others in view have had their turn. */
  async nextQuestion() {
    this.#passedOver.add(this.epoch);
    await this.#ask();
  }

  async answer(stage) {
    await this.#save("answer", {
      epoch: this.epoch,
      stage: stage === UNSCORED ? null : this.night.classes[stage],
    });
    const others = this.progress.changed_by_last.length;
    const effect = others && !settings.hidden ? `\nIt changed ${counted(others, "other")}.` : "";
    this.status = `Saved epoch ${this.epoch} as ${stageName(this.night, stage)}.${effect}`;
    await (settings.inOrder ? this.goTo(this.row + 1) : this.#ask());
  }

  async accept() {
    if (this.canAccept) await this.answer(this.stage);
    else this.status = "The model is hidden, so there is nothing to accept.";
  }

  async withdraw() {
    if (!this.isAnswered) return;
    await this.#save("withdraw", { epoch: this.epoch });
    this.status = `Epoch ${this.epoch} is the model's again.`;
    await this.goTo(this.row);
  }

  async undo() {
    const epoch = this.progress.last;
    if (epoch === null) return;
    await this.#save("undo", { epoch });
    this.status = `Undone for epoch ${epoch}.`;
    await this.goTo(this.rowOf(epoch));
  }

  async #ask() {
    const { questions } = this.progress;
    if (questions.every(epoch => this.#passedOver.has(epoch))) this.#passedOver.clear();
    if (!questions.length) this.status = "No question is left.";
    const next = questions.find(epoch => !this.#passedOver.has(epoch));
    await this.goTo(next === undefined ? this.row : this.rowOf(next));
  }

  async #save(action, body) {
    this.status = "";
    try {
      this.progress = await request(`${this.path}/${action}`, body);
    } catch (error) {
      const what = action === "answer" ? "answer" : "change";
      throw new Error(`The ${what} for epoch ${body.epoch} was not saved. ${error.message}`);
    }
  }
}
