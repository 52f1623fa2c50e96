// The parts that the page is made of. A string becomes a text node, and is never read as HTML.

/** @typedef {Node | string} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {Child[]} children
 */
export function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
}

/** @param {string} selector */
export function find(selector) {
    return /** @type {HTMLElement} */ (document.querySelector(selector));
}

/**
 * A user's text, which cannot reorder the text around it.
 * @param {string} text
 */
export function name(text) {
    return element("bdi", {}, text);
}

/** @param {number} records Of 4 KiB each. */
export function size(records) {
    const units = ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    const power = records ? Math.floor(Math.log2(records * 4) / 10) : 0;
    return `${Number((records * 4 / 1024 ** power).toFixed(1))} ${units[power]}`;
}

/**
 * @param {?number} used
 * @param {?number} total
 */
export function bar(used, total) {
    if (used === null || total === null) return "";
    const progress = element("progress", { max: total || 1, value: used, className: used > 0.9 * total ? "bad" : "" });
    return element("label", {}, progress, `${size(used)} of ${size(total)}`);
}

/** @param {Child[]} cells */
export function row(...cells) {
    return element("tr", {}, ...cells.map(cell => element("td", {}, cell)));
}

/**
 * @param {string[]} headings
 * @param {HTMLTableRowElement[]} rows
 */
export function table(headings, rows) {
    return element("table", {}, element("tr", {}, ...headings.map(text => element("th", {}, text))), ...rows);
}

/**
 * @param {string} text
 * @param {() => unknown} onclick
 */
export function button(text, onclick) {
    return element("button", { onclick }, text);
}

/**
 * @param {Partial<HTMLInputElement>[]} fields
 * @param {string} verb
 * @param {(...values: string[]) => unknown} submit
 */
export function form(fields, verb, submit) {
    const inputs = fields.map(field => element("input", { ariaLabel: field.placeholder, ...field }));
    const made = element("form", {}, ...inputs, element("button", {}, verb));
    made.onsubmit = event => {
        event.preventDefault();
        submit(...inputs.map(input => input.value.trim()));
    };
    return made;
}

/**
 * @param {Child[]} question
 * @returns {Promise<boolean>}
 */
export function confirmed(...question) {
    const dialog = /** @type {HTMLDialogElement} */ (find("dialog"));
    find("#question").replaceChildren(...question);
    dialog.returnValue = "";
    dialog.showModal();
    return new Promise(resolve => { dialog.onclose = () => resolve(dialog.returnValue === "yes"); });
}

/**
 * @param {string} text
 * @param {boolean} isBad
 */
export function notice(text, isBad) {
    Object.assign(find("#notice"), { textContent: text.trim(), className: isBad ? "bad" : "", hidden: false });
}

/** Follows the choice in Cockpit's menu, or else the browser's. */
export function followTheme() {
    const prefersDark = matchMedia("(prefers-color-scheme: dark)");
    const apply = () => {
        const style = localStorage.getItem("shell:style") ?? "auto";
        document.documentElement.classList.toggle("dark", style === "dark" || (style === "auto" && prefersDark.matches));
    };
    prefersDark.addEventListener("change", apply);
    addEventListener("storage", apply);
    apply();
}
