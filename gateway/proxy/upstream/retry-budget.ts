const REQUESTS_PER_RETRY = 5;
const RETRIES_AT_FIRST = 10;
/** Enough for the requests in flight on an instance that dies. */
const MOST_RETRIES_SAVED = 100;

/** Keeps a service that is failing under load from getting every request several times. */
export class RetryBudget {
  #requests = RETRIES_AT_FIRST * REQUESTS_PER_RETRY;

  earn(): void {
    if (this.#requests < MOST_RETRIES_SAVED * REQUESTS_PER_RETRY) this.#requests++;
  }

  spend(): boolean {
    if (this.#requests < REQUESTS_PER_RETRY) return false;
    this.#requests -= REQUESTS_PER_RETRY;
    return true;
  }
}
