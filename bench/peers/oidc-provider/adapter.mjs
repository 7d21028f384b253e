/** @import { Adapter, AdapterPayload } from "oidc-provider" */

/**
 * Storage for one model. The package's own keeps only a thousand entries, and does more work.
 * @implements {Adapter}
 */
export class KeepingAdapter {
  /** @type {Map<string, AdapterPayload>} */
  #byId = new Map();
  /** @type {Map<string, AdapterPayload>} */
  #byUid = new Map();

  /** @param {string} id @param {AdapterPayload} payload */
  async upsert(id, payload) {
    this.#byId.set(id, payload);
    if (payload.uid) this.#byUid.set(payload.uid, payload);
  }

  /** @param {string} id */
  async find(id) {
    return this.#byId.get(id);
  }

  /** @param {string} uid */
  async findByUid(uid) {
    return this.#byUid.get(uid);
  }

  /** @param {string} userCode */
  async findByUserCode(userCode) {
    return [...this.#byId.values()].find((payload) => payload.userCode === userCode);
  }

  /** @param {string} id */
  async consume(id) {
    const payload = this.#byId.get(id);
    if (payload) payload.consumed = Math.floor(Date.now() / 1000);
  }

  /** @param {string} id */
  async destroy(id) {
    this.#byUid.delete(this.#byId.get(id)?.uid ?? "");
    this.#byId.delete(id);
  }

  /** @param {string} grantId */
  async revokeByGrantId(grantId) {
    for (const [id, payload] of this.#byId) {
      if (payload.grantId === grantId) this.#byId.delete(id);
    }
  }
}
