// What the scorer has chosen to see. It is kept in the browser, and holds nothing about a patient.

const KEY = "featurelab review";
const USUAL = {
  hidden: false,
  inOrder: false,
  notch: true,
  negativeUp: true,
  gain: 1,
  channels: {},
};

function stored() {
  try {
    return JSON.parse(localStorage.getItem(KEY));
  } catch {
    return {};
  }
}

export const settings = { ...USUAL, ...stored() };

export function change(changes) {
  Object.assign(settings, changes);
  try {
    localStorage.setItem(KEY, JSON.stringify(settings));
  } catch {
    // Without storage, they last as long as the tab.
  }
}

/** Channels are known by name, so a choice carries over to the other nights of a cohort. */
export function changeChannel(name, changes) {
  change({
    channels: { ...settings.channels, [name]: { ...settings.channels[name], ...changes } },
  });
}

export const channelsOf = night =>
  night.channels.map((channel, index) => ({
    ...channel,
    index,
    gain: 1,
    ...settings.channels[channel.name],
  }));
