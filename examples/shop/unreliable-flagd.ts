import { FlagdProvider } from '@openfeature/flagd-provider';
import { ErrorCode, GeneralError, ProviderEvents, type Hook, type Provider } from 'flagscope';

/** flagd on a file, with a switch for an outage. A file never goes down by itself. */
export function unreliableFlagd(path: string): { provider: Provider; setDown: (down: boolean) => void } {
  const flagd = new FlagdProvider({ resolverType: 'in-process', offlineFlagSourcePath: path });
  const message = 'the flag service cannot be reached (staged by the demo)';
  let isDown = false;
  const outage: Hook = {
    readsOnly: true,
    before() {
      if (isDown) throw new GeneralError(message);
    },
  };
  return {
    provider: Object.assign(flagd, { hooks: [outage] }),
    setDown(down) {
      if (down === isDown) return;
      isDown = down;
      if (down) flagd.events.emit(ProviderEvents.Error, { errorCode: ErrorCode.GENERAL, message });
      else flagd.events.emit(ProviderEvents.Ready);
    },
  };
}
