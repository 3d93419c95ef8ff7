// A program of its own, since an augmentation holds for every file in one.
import { OpenFeature, type ConstrainedFlagKey } from 'flagscope';
import { OpenFeature as Web } from 'flagscope/web';

declare module 'flagscope' {
  interface FlagKeys {
    boolean: 'beta' | 'new-checkout';
  }
}

void OpenFeature.getClient().getBooleanValue('beta', false);
void OpenFeature.getClient().getStringValue('any key, since no string keys were declared', '');
// @ts-expect-error a mistyped key
void OpenFeature.getClient().getBooleanValue('btea', false);
// @ts-expect-error a mistyped key
Web.getClient().getBooleanDetails('btea', false);
// @ts-expect-error a mistyped key
export const key: ConstrainedFlagKey<boolean> = 'btea';
