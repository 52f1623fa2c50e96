// The page: health, and for each volume its disks, accounts and master directories.

import * as ringvol from "./ringvol.js";
import { bar, button, confirmed, element, find, followTheme, form, name, notice, row, size, table } from "./widgets.js";

const QUOTA = { placeholder: "Quota", className: "size", required: true, title: "Such as 10G, +5G or -500M" };

/** @type {Set<string>} The directories whose snapshots are shown. */
const unfolded = new Set();
let lastDrawing = 0;

/** @param {unknown} error */
function messageOf(error) {
    return error instanceof Error ? error.message : String(error);
}

/**
 * Runs a command that changes something, and shows how things then stand.
 * @param {string[]} command
 * @param {string[]} values
 */
async function change(command, values) {
    try {
        const said = await ringvol.run(command, values);
        await draw();
        notice(said, false);
    } catch (error) {
        await draw();
        notice(messageOf(error), true);
    }
}

/** @param {ringvol.Item[]} items */
function healthSection(items) {
    const problems = items.filter(item => item.problem).map(item => element("p", {},
        element("b", { className: "bad" }, name(item.subject), ": "), name(item.text), element("br", {}),
        element("code", {}, item.command ?? "")));
    const facts = items.filter(item => !item.problem && !item.lv).map(item => `${item.subject}: ${item.text}`);
    return element("section", {},
        element("h2", {}, "Health"),
        ...(problems.length ? problems : [element("p", { className: "good" }, "All is well")]),
        element("p", { className: "faint" }, facts.join(" · ")));
}

/** @param {ringvol.Item[]} spaces */
function diskTable(spaces) {
    return table(["Disk", "Used", "State"], spaces.map(({ kind, subject, text, records, left }) => row(
        kind === "volume" ? "Together" : name(subject),
        bar(records === null || left === null ? null : records - left, records),
        text)));
}

/**
 * @param {string} lv
 * @param {ringvol.Account[]} accounts
 * @param {boolean} isAdministrator
 */
function accountsPart(lv, accounts, isAdministrator) {
    /** @type {(account: string, quota: string) => unknown} */
    const setQuota = (account, quota) => change(["set_volume_quota"], [lv, quota, account]);
    const rows = accounts.map(account => row(
        name(account.name),
        bar(account.quota_used, account.quota),
        isAdministrator ? form([QUOTA], "Set", quota => setQuota(account.name, quota)) : ""));
    const fields = [{ placeholder: "Person.Project", required: true }, QUOTA];
    return [
        element("h3", {}, "Accounts"),
        table(["Account", "Handed out", ""], rows),
        isAdministrator ? form(fields, "Add account", setQuota) : "",
    ];
}

/**
 * @param {string} path
 * @param {string} argument
 */
async function snapshotsPart(path, argument) {
    /** @type {(snapshot: ringvol.Snapshot) => HTMLTableRowElement} */
    const snapshotRow = snapshot => {
        const restore = async () => {
            if (await confirmed("Put ", name(path), " back as ", name(snapshot.name), " has it? Its present state is kept as a new snapshot.")) {
                await change(["restore_snapshot", "-yes"], [argument, snapshot.name]);
            }
        };
        const remove = async () => {
            if (await confirmed("Delete the snapshot ", name(snapshot.name), " for good?")) {
                await change(["delete_snapshot", "-yes"], [argument, snapshot.name]);
            }
        };
        const taken = new Date(snapshot.time).toLocaleString() + (snapshot.held ? ", held" : "");
        return row(name(snapshot.name), taken, size(snapshot.frees), button("Restore", restore), button("Delete", remove));
    };
    const rows = (await ringvol.snapshots(argument)).reverse().map(snapshotRow);
    /** @type {(given: string) => unknown} */
    const take = given => change(["create_snapshot"], given ? [argument, given] : [argument]);
    return [
        rows.length ? table(["Snapshot", "Taken", "Holds alone", "", ""], rows) : element("p", { className: "faint" }, "No snapshots"),
        form([{ placeholder: "Name (optional)" }], "Take snapshot", take),
    ];
}

/** @param {ringvol.Directory} directory */
async function directoryRows({ path, argument, owner, quota, used, copies }) {
    if (argument === null) return [row(name(path), name(owner), bar(used, quota), "", String(copies), "")];
    const options = [1, 2, 3].map(count => element("option", { selected: count === copies }, String(count)));
    const choice = element("select", { ariaLabel: "Copies" }, ...options);
    choice.onchange = () => change(["set_mdir_copies"], [argument, choice.value]);
    const toggle = button("Snapshots", () => {
        if (!unfolded.delete(argument)) unfolded.add(argument);
        return draw();
    });
    toggle.ariaExpanded = String(unfolded.has(argument));
    const setQuota = form([QUOTA], "Set", given => change(["set_mdir_quota"], [argument, given]));
    const own = row(name(path), name(owner), bar(used, quota), setQuota, choice, toggle);
    if (!unfolded.has(argument)) return [own];
    const below = await snapshotsPart(path, argument).catch(error => [messageOf(error)]);
    return [own, element("tr", {}, element("td", { colSpan: 6 }, ...below))];
}

/** @param {string} lv */
async function holdingsPart(lv) {
    const { accounts, directories, isAdministrator } = await ringvol.holdings(lv);
    const rows = (await Promise.all(directories.map(directoryRows))).flat();
    const headings = ["Directory", "Owner", "Used", "", "Copies", ""];
    return [
        ...accountsPart(lv, accounts, isAdministrator),
        ...(rows.length ? [element("h3", {}, "Directories"), table(headings, rows)] : []),
    ];
}

/**
 * @param {string} lv
 * @param {ringvol.Item[]} items
 */
async function volumeSection(lv, items) {
    const holdings = lv === "root" ? [] : await holdingsPart(lv).catch(error => [element("p", { className: "faint" }, messageOf(error))]);
    return element("section", {}, element("h2", {}, name(lv)), diskTable(items.filter(item => item.lv === lv)), ...holdings);
}

async function sections() {
    const items = await ringvol.health();
    const lvs = items.filter(item => item.kind === "volume").map(item => item.subject);
    lvs.sort((one, other) => Number(one === "root") - Number(other === "root"));
    return [healthSection(items), ...await Promise.all(lvs.map(lv => volumeSection(lv, items)))];
}

async function draw() {
    const drawing = ++lastDrawing;
    const drawn = await sections().catch(error => [element("section", { className: "bad" }, messageOf(error))]);
    if (drawing === lastDrawing) find("main").replaceChildren(...drawn);
}

followTheme();
find("#refresh").onclick = () => {
    find("#notice").hidden = true;
    return draw();
};
draw();
