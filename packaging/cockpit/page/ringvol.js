// Runs ringvol as the user who logged in, so its gates decide everything. No shell is involved.

/**
 * @typedef {{kind: string, subject: string, text: string, problem: ?string, command: ?string,
 *     lv: ?string, records: ?number, left: ?number}} Item
 * @typedef {{name: string, quota: number, quota_used: number}} Account
 * @typedef {{path: string, argument: ?string, owner: string, quota: number, used: ?number,
 *     copies: number}} Directory
 * @typedef {{accounts: Account[], directories: Directory[]}} Holdings
 * @typedef {{name: string, time: string, held: boolean, frees: number}} Snapshot
 */

const DENIED = 3;
const DAMAGE_FOUND = 4;

export class Refusal extends Error {
    /** @param {SpawnFailure} failure */
    constructor(failure) {
        super(failure.problem === "not-found" ? "ringvol is not installed" : failure.message.replace(/^ringvol: /, ""));
        this.status = failure.exit_status;
    }
}

/**
 * @param {string[]} command Its name and control arguments.
 * @param {string[]} values These follow `--`, so none is taken for a control argument.
 * @returns {Promise<string>}
 */
export function run(command, values) {
    return new Promise((resolve, reject) => {
        cockpit.spawn(["ringvol", ...command, "--", ...values], { err: "message" })
            .done(resolve)
            .fail((failure, output) => failure.exit_status === DAMAGE_FOUND ? resolve(output) : reject(new Refusal(failure)));
    });
}

/** @returns {Promise<Item[]>} */
export async function health() {
    return JSON.parse(await run(["health", "-json"], []));
}

/**
 * Everyone's for an administrator of the volume, and otherwise the user's own.
 * @param {string} lv
 * @returns {Promise<Holdings & {isAdministrator: boolean}>}
 */
export async function holdings(lv) {
    try {
        return { ...JSON.parse(await run(["list_mdir", "-json", "-all"], [lv]))[0], isAdministrator: true };
    } catch (error) {
        if (!(error instanceof Refusal) || error.status !== DENIED) throw error;
        return { ...JSON.parse(await run(["list_mdir", "-json"], [lv]))[0], isAdministrator: false };
    }
}

/**
 * @param {string} directory
 * @returns {Promise<Snapshot[]>}
 */
export async function snapshots(directory) {
    return JSON.parse(await run(["list_snapshots", "-json"], [directory]));
}
